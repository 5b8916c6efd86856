// A node reports the far end of a stream as an address. This finds the node that is there.
import {setTimeout as delay} from 'node:timers/promises';
import {isLoopback, toAddress} from '../base/address.js';
import {toPulledName} from '../base/node-name.js';
import {waitUntil} from '../base/wait-until.js';
import type {StreamStats} from '../protocol/state.js';
import type {Controller} from './controller.js';
import type {Session} from './session.js';

/** `fromNode` and `toNode` name the nodes at the addresses in `from` and `to`, where those are known. */
export type NamedStats = StreamStats & {fromNode?: string};

/** A name is not worth a longer wait for a node that hangs. */
const patienceMs = 1500;

const isHere = ({ends: {near, far}}: Session): boolean => near === far || isLoopback(far);

/** The node that `reporter` knows by a full name. Each site has its own names for the others. */
export function nodesNamed(name: string, reporter: Session, sessions: Session[]): Session[] {
	const {far} = reporter;
	if (!far) return sessions.filter(node => node.name === name);
	const atItsSite = sessions.filter(node => node.name === `${far.site}:${name}`);
	return atItsSite.length > 0 ? atItsSite : sessions.filter(node => !node.far && name.endsWith(`:${node.name}`));
}

/** The port at which `reporter` reaches a node. */
export const portOf = ({far, hello, address}: Session, reporter: Session): number | undefined =>
	far && !reporter.far ? address.port : (hello?.port ?? (far ? toAddress(far.address) : address)?.port);

/** The nodes on a host, as `reporter` calls that host. */
export function nodesOnHost(host: string, reporter: Session, sessions: Session[]): Session[] {
	if (reporter.far) {
		const isThere = (node: Session): boolean =>
			(isLoopback(host) && node === reporter) || toAddress(node.far!.address)?.host === host;
		return sessions.filter(node => node.far?.site === reporter.far!.site && isThere(node));
	}

	const isOwnHost = isLoopback(host) ? isHere(reporter) : sessions.some(({ends}) => ends.near === host);
	const meant = isLoopback(host) ? reporter.ends.far : host;
	return sessions.filter(
		node =>
			(isOwnHost && isHere(node)) ||
			[node.address.host, node.ends.far, ...(node.announced?.hosts ?? [])].includes(meant),
	);
}

/** Like `nodesOnHost`, once the nodes have given their names. */
async function nodesOn(controller: Controller, reporter: Session, host: string): Promise<Session[]> {
	const nodes = (): Session[] => nodesOnHost(host, reporter, controller.sessions);
	const isNamed = ({hello, announced}: Session): boolean => Boolean(hello?.name || announced?.name);
	await waitUntil(() => nodes().every(node => isNamed(node) || node.status !== 'connecting'), patienceMs);
	return nodes().filter(node => isNamed(node) && (node.status !== 'lost' || node.isHeard));
}

/** Gives the streams that a node has reported the names of the nodes at their far ends. */
export async function withNodeNames(
	controller: Controller,
	reporter: Session,
	flows: StreamStats[],
): Promise<NamedStats[]> {
	const asked = new Map<Session, Promise<StreamStats[]>>([[reporter, Promise.resolve(flows)]]);
	const flowsOf = async (node: Session): Promise<StreamStats[]> => {
		if (!asked.has(node)) {
			const answer = node.request('getState', {}).then(state => state.flows);
			asked.set(node, Promise.race([answer.catch(() => []), delay(patienceMs, [], {ref: false})]));
		}

		return asked.get(node)!;
	};

	// A node may have thousands of streams, to a few hosts.
	const byHost = new Map<string, Promise<Session[]>>();
	const nodesAt = async (host: string): Promise<Session[]> => {
		if (!byHost.has(host)) byHost.set(host, nodesOn(controller, reporter, host));
		return byHost.get(host)!;
	};

	const listenerAt = async (text: string): Promise<string | undefined> => {
		const address = toAddress(text);
		const nodes = address ? await nodesAt(address.host) : [];
		return nodes.find(node => portOf(node, reporter) === address?.port)?.name;
	};

	// A sender's port says nothing, so of several nodes on a host each is asked whether the stream is its own.
	const senderOf = async ({from, streamId}: StreamStats): Promise<string | undefined> => {
		// A stream from another site arrives from the gateway's address.
		const afar = controller.peers.filter(({far, status}) => far?.isTwoWay && status === 'live');
		await Promise.all(afar.map(flowsOf));
		for (const node of afar) {
			const isSent = (each: StreamStats): boolean =>
				each.streamId === streamId && nodesNamed(each.toNode ?? '', node, controller.sessions).includes(reporter);
			if ((await flowsOf(node)).some(isSent)) return node.name;
		}

		const host = toAddress(from)?.host;
		const nodes = (host ? await nodesAt(host) : []).filter(node => !node.far === !reporter.far);
		if (nodes.length === 1 && nodes[0] !== reporter) return nodes[0]!.name;
		const isSent = (each: StreamStats): boolean =>
			each.streamId === streamId && toAddress(each.to)?.port === reporter.hello?.port;
		const sends = await Promise.all(nodes.map(async node => (await flowsOf(node)).some(isSent)));
		const [only, other] = nodes.filter((_node, place) => sends[place]);
		return other ? undefined : only?.name;
	};

	return Promise.all(
		flows.map(async (stats): Promise<NamedStats> => {
			const {kind, from, to, toNode} = stats;
			if (kind === 'incoming') return {...stats, fromNode: await senderOf(stats)};
			if (kind === 'ingest' || kind === 'relay') return {...stats, toNode: toNode || (await listenerAt(to))};
			const pulled = kind === 'source' && toPulledName(from);
			return pulled ? {...stats, fromNode: await listenerAt(pulled.node)} : stats;
		}),
	);
}
