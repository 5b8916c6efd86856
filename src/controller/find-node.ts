import {once} from 'node:events';
import {setTimeout as delay} from 'node:timers/promises';
import {formatAddress} from '../base/address.js';
import {isPeerCalled, isSameName, toNodeAddress} from '../base/node-name.js';
import {didYouMean} from '../base/text/nearest.js';
import {checkLinkTo} from '../protocol/sites.js';
import type {Controller} from './controller.js';
import {discoveryWaitMs, firstAnswersMs, firstLinkMs} from './discovery-waits.js';
import type {Session} from './session.js';

/** Whether a peer is worth listing: one that is lost, silent and never named is not. */
export const isPresent = ({status, isHeard, isPinned}: Session): boolean => status === 'live' || isHeard || isPinned;

/** The word that names a node after `@`: its name if that is enough, else its index. */
export function nodeWord(controller: Controller, session: Session): string {
	if (session.isLocal) return 'local';
	const [only, other] = matchNodes(controller, session.name);
	return only === session && !other ? session.name : String(session.index);
}

/** The other live nodes that have this node's name, as boxes with cloned SD cards do. */
export function clashesOf({sessions}: Controller, session: Session): Session[] {
	const isTwin = (other: Session): boolean => other !== session && isSameName(other.name, session.name);
	// A node that refuses us is still there, while one that is lost may only have come back on another port.
	const isThere = ({status, isHeard}: Session): boolean => status === 'live' || (status === 'locked' && isHeard);
	return isThere(session) ? sessions.filter(other => isTwin(other) && isThere(other)) : [];
}

/** One sentence for each name that several nodes have. */
export function describeClashes(controller: Controller): string[] {
	const placeOf = ({isLocal, address}: Session): string => (isLocal ? 'this node' : formatAddress(address));
	const describe = (session: Session): string[] => {
		const twins = clashesOf(controller, session);
		const places = [session, ...twins].map(placeOf).sort();
		return twins.length > 0
			? [`name clash: ${places.join(' and ')} are called ${session.name.toLowerCase()}. Give each its own node.name.`]
			: [];
	};

	return [...new Set(controller.sessions.flatMap(describe))];
}

const isLinking = ({sites}: Controller): boolean => sites.some(({state}) => state === 'connecting');

/** Resolves when each link of the own node has come up, or failed, for the first time. */
export const linksSettled = async (controller: Controller): Promise<void> =>
	waitFor(controller, firstLinkMs, () => !isLinking(controller));

/** Resolves when a controller that has just started has had time to hear and greet its peers. */
export async function peersSettled(controller: Controller): Promise<void> {
	const {hello} = controller.local;
	const leftMs = firstAnswersMs - (performance.now() - controller.startedAt);
	if (leftMs > 0 && hello?.isDiscovering && !hello.isService) await delay(leftMs);
	await waitFor(controller, 2000, () => controller.peers.every(({status}) => status !== 'connecting'));
}

/** The node that an index, a name or HOST:PORT stands for; with no word, the first peer. It waits for discovery. */
export async function findNode(controller: Controller, word: string | undefined): Promise<Session> {
	const address = word === undefined ? undefined : toNodeAddress(word);
	const matches = (): Session[] =>
		word === undefined ? controller.peers.filter(isPresent).slice(0, 1) : matchNodes(controller, word);
	if (!address) {
		await waitFor(controller, firstLinkMs, () => matches().length > 0 || !isLinking(controller));
		await waitFor(controller, discoveryWaitMs, () => matches().length > 0);
		// The first to answer may not be the only one of that name.
		if (word !== undefined && !/^(\d+|local)$/i.test(word) && performance.now() - controller.startedAt < firstAnswersMs)
			await peersSettled(controller);
	}

	// A node that has just come back elsewhere is still being greeted.
	if (matches().length > 1)
		await waitFor(controller, 2000, () => matches().every(({status}) => status !== 'connecting'));
	const found = matches();
	if (found.length > 1) {
		const candidates = found.map(({index, name, address}) => `[${index ?? 'local'}] ${name} ${formatAddress(address)}`);
		throw new Error(`"${word}" could be ${candidates.join(' or ')}. Use the index or the address.`);
	}

	if (found[0]) return found[0];
	if (address) return connectTo(controller, address);
	const {peers, local} = controller;
	const hint = local.hello?.isDiscovering
		? 'Where multicast does not pass, give HOST:PORT.'
		: 'Discovery is off, so give HOST:PORT.';
	if (word === undefined) throw new Error(`no peers discovered yet. ${hint}`);
	checkLinkTo(word, controller.sites);
	const afar = peers.filter(({far, name}) => far && name.toLowerCase().split(':').includes(word.toLowerCase()));
	if (afar.length > 0)
		throw new Error(
			`no node of this site is called "${word}". Did you mean ${afar
				.slice(0, 3)
				.map(({name}) => name)
				.join(' or ')}?`,
		);
	const advice =
		didYouMean(
			word,
			peers.map(({name}) => name),
		) || (peers.length > 0 ? ' `peers` lists them.' : ` ${hint}`);
	throw new Error(`no node is called "${word}".${advice}`);
}

async function connectTo(controller: Controller, address: {host: string; port: number}): Promise<Session> {
	const session = controller.pin(address);
	try {
		await session.ready();
	} catch (error) {
		if (session.status !== 'locked') {
			controller.forget(session);
			throw error;
		}
	}

	return controller.peers.find(({nonce}) => nonce !== undefined && nonce === session.nonce) ?? session;
}

/** The nodes that a word stands for now, with no waiting. */
export function matchNodes({local, peers, sessions}: Controller, word: string): Session[] {
	const wanted = word.toLowerCase();
	if (wanted === 'local') return [local];
	if (/^\d+$/.test(word)) return peers.filter(({index}) => index === Number(word));
	const hostsOf = ({address, announced}: Session): string[] => [address.host, ...(announced?.hosts ?? [])];
	const tests: Array<(session: Session) => boolean> = [
		({name}) => name === word,
		({name}) => isSameName(name, word),
		session => !session.isLocal && hostsOf(session).some(host => formatAddress({...session.address, host}) === word),
		session => isPeerCalled(session, word),
		session => !session.isLocal && !session.far && hostsOf(session).includes(word),
	];
	const found = tests.map(test => sessions.filter(test)).find(matches => matches.length > 0) ?? [];
	// A console that was restarted leaves a lost peer of the same name behind.
	const live = found.filter(({status}) => status !== 'lost');
	return live.length > 0 ? live : found;
}

async function waitFor(controller: Controller, timeoutMs: number, isDone: () => boolean): Promise<void> {
	const abort = new AbortController();
	const timer = setTimeout(() => abort.abort(), timeoutMs);
	while (!isDone() && !abort.signal.aborted) await once(controller, 'update', {signal: abort.signal}).catch(() => {});
	clearTimeout(timer);
}
