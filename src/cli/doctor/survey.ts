// Asks every node that can be found how it is. The doctor is no node itself: it has no port, and only reads.
import {randomInt} from 'node:crypto';
import {setTimeout as delay} from 'node:timers/promises';
import {formatAddress, isThisMachine, type Address} from '../../base/address.js';
import {reasonOf} from '../../base/errors.js';
import {Reconciler} from '../../base/reconciler.js';
import type {Config} from '../../config/config.js';
import {keyAdviceFor} from '../../controller/key-advice.js';
import {Session, type SessionOptions} from '../../controller/session.js';
import {connectionLimits} from '../../net/connection.js';
import {dial} from '../../net/dial.js';
import {Discovery} from '../../net/discovery/discovery.js';
import {connectToService} from '../../net/service-socket.js';
import {readKey} from '../../net/shared-key.js';
import {extensionVersion} from '../../protocol/extension-commands.js';
import {Role, type NodeState, type PeerInfo} from '../../protocol/state.js';

/** What one node had to say. */
export type Visit = Pick<
	Session,
	'name' | 'address' | 'nonce' | 'hello' | 'status' | 'problem' | 'isSecure' | 'far'
> & {
	isHere: boolean;
	/** How far its clock is ahead of ours, at the least. */
	clockAheadMs?: number;
	/** Its state, and if anything in that was wrong, its state a moment later. */
	states: NodeState[];
};

/** `nodes` has each node that answered or should have, the service included. */
export type Survey = {service: Visit | undefined; nodes: Visit[]};

const listenMs = 700;
/** Longer than a TLS handshake may take, whose failure says more than silence does. */
const patienceMs = 3500;
const secondLookMs = 1000;
const loopback = '127.0.0.1';

/** Announces with no port, as a bare controller does: nodes answer that, and neither list it nor run hooks for it. */
async function hearPeers(config: Config): Promise<PeerInfo[]> {
	const identity = {'node.name': 'vconsole doctor', 'node.function': Role.controller};
	const discovery = new Discovery({...config, ...identity}, randomInt(2 ** 32), {publish() {}, emit() {}});
	await discovery.start(0);
	if (config['discovery.enabled']) await delay(listenMs);
	discovery.stop();
	return discovery.peers();
}

function keyOrNone(file: string): string {
	try {
		return readKey(file) ?? '';
	} catch {
		// The check of access names the bad file.
		return '';
	}
}

async function inTime<T>(work: Promise<T>, session: Session): Promise<T> {
	const silence = delay(patienceMs, undefined, {ref: false}).then(() => {
		throw new Error(`${session.isLocal ? 'it' : formatAddress(session.address)} does not answer`);
	});
	return Promise.race([work, silence]);
}

async function clockAheadMs(session: Session): Promise<number | undefined> {
	if (session.hello?.time === undefined) return undefined;
	const askedAt = Date.now();
	const {time = askedAt} = await session.request('hello', {version: extensionVersion});
	// The node read its clock at some time between the question and the answer.
	return time < askedAt ? time - askedAt : Math.max(0, time - Date.now());
}

async function statesOf(session: Session): Promise<NodeState[]> {
	if (!session.supports('getState')) return [];
	const first = await session.request('getState', {});
	if (first.flows.every(({state}) => state === 'live') && !first.resources.some(({reason}) => reason)) return [first];
	await delay(secondLookMs);
	return [first, await session.request('getState', {})];
}

/** Gives the function that sums up the visit. Call it when all visits are over, as advice on keys depends on them all. */
async function visit(session: Session): Promise<() => Visit> {
	let details: Partial<Visit> = {};
	try {
		await inTime(session.ready(), session);
		const ask = async (): Promise<Partial<Visit>> => ({
			clockAheadMs: await clockAheadMs(session),
			states: await statesOf(session),
		});
		details = await inTime(ask(), session);
	} catch (error) {
		if (session.status !== 'locked') details = {status: 'lost', problem: reasonOf(error)};
	}

	return () => {
		const {name, address, nonce, hello, status, problem, isSecure, far} = session;
		const isHere = !session.far && isThisMachine(session.ends.far);
		return {name, address, nonce, hello, status, problem, isSecure, far, isHere, states: [], ...details};
	};
}

/** Visits the service, the node on the configured port, and each peer that is heard or configured. */
export async function survey(config: Config): Promise<Survey> {
	const credentials = {key: keyOrNone(config['access.key_file']), clearPeers: config['access.clear_peers']};
	const peers: Session[] = [];
	const options: SessionOptions = {
		reconciler: new Reconciler({moved() {}, failed() {}}),
		limits: connectionLimits(config),
		isReadOnly: true,
		isProxy: false,
		isLive: false,
		connect: async (_session, signal, address) => dial(address, credentials, signal),
		keyAdvice: keyAdviceFor(() => peers, 0),
	};
	const visits: Array<Promise<() => Visit | undefined>> = [];
	function add(address: Address, {announced, mayBeAbsent}: {announced?: PeerInfo; mayBeAbsent?: boolean}): void {
		const isKnown = (peer: Session): boolean =>
			announced?.nonce === undefined
				? formatAddress(peer.address) === formatAddress(address)
				: peer.announced?.nonce === announced.nonce;
		if (peers.some(isKnown)) return;
		const session = Object.assign(new Session(peers.length, address, options), {announced, isPinned: true});
		peers.push(session);
		const isThere = (): boolean => !mayBeAbsent || session.hello !== undefined || session.status === 'locked';
		visits.push(visit(session).then(sumUp => () => (isThere() ? sumUp() : undefined)));
	}

	const addPeer = (peer: PeerInfo, mayBeAbsent: boolean): void =>
		add({host: peer.hosts[0]!, port: peer.port}, peer.isConfigured ? {} : {announced: peer, mayBeAbsent});
	const heard = hearPeers(config).then(found => found.forEach(peer => addPeer(peer, false)));
	const service = await serviceSession(options);
	const serviceVisit = service && visit(service);
	const listed = service && inTime(service.request('listPeers', {}), service).catch(() => undefined);
	await heard;
	if (config['node.tcp_port']) add({host: loopback, port: config['node.tcp_port']}, {mayBeAbsent: true});
	// The service lists a node for some seconds after that has ended.
	for (const peer of (await listed)?.peers ?? []) addPeer(peer, true);

	const [sumUpService, ...sumUps] = await Promise.all([serviceVisit, ...visits]);
	const own = sumUpService?.();
	const found = sumUps.flatMap(sumUp => sumUp() ?? []);
	for (const session of [service, ...peers]) void session?.close();
	// A node may have been reached by several ways. The first visit counts, or else the one that got in.
	const all = own?.status === 'live' ? [own, ...found] : found;
	const best = ({nonce}: Visit): Visit | undefined =>
		all.find(each => each.nonce === nonce && each.status === 'live') ?? all.find(each => each.nonce === nonce);
	const isAnonymousTwin = (node: Visit): boolean =>
		all.some(each => each.nonce !== undefined && formatAddress(each.address) === formatAddress(node.address));
	return {
		service: own,
		nodes: all.filter(node => (node.nonce === undefined ? !isAnonymousTwin(node) : best(node) === node)),
	};
}

async function serviceSession(options: SessionOptions): Promise<Session | undefined> {
	const connecting = connectToService();
	// A socket that cannot be opened fails the visit, with its reason.
	if (!(await connecting.catch(() => true))) return undefined;
	const session = new Session(
		undefined,
		{host: loopback, port: 0},
		{...options, connect: async () => (await connecting)!},
	);
	return session.on('connected', () => (session.address = {host: loopback, port: session.hello!.port}));
}
