// Each node reports its own part of a stream. This joins the parts into the trees that an operator thinks in.
import {toAddress} from '../../base/address.js';
import {toPulledName} from '../../base/node-name.js';
import type {Session} from '../../controller/session.js';
import {nodesNamed, nodesOnHost, portOf} from '../../controller/stream-ends.js';
import {matchDevices, type DeviceInfo} from '../../protocol/devices.js';
import type {StreamStats} from '../../protocol/state.js';
import {nodeKey} from './node-tree.js';

/** A stream's stats and the node that reports them. */
export type Report = {session: Session; stats: StreamStats};

/** A stream's way to a node, or to a window, file or output. */
export type Leg = Report & {
	key: string;
	/** The node that it is sent to, if that is known. */
	receiver?: Session;
	/** What the receiver reports of it. */
	arrival?: StreamStats;
	/** For a `source`: the node that has the source, if that is known, and the source's name there. */
	origin?: {session: Session | undefined; node: string; subject: string};
	parent?: Leg;
	children: Leg[];
};

const placeOf = (session: Session, streamId: number): string => `${nodeKey(session)} ${streamId}`;

/** A leg and all that hang from it. */
export const withDescendants = (leg: Leg): Leg[] => [leg, ...leg.children.flatMap(withDescendants)];

/** The leg that brings this one's stream from its source. */
export const rootOf = (leg: Leg): Leg => (leg.parent ? rootOf(leg.parent) : leg);

/** The node at which a leg's frames can be had: where they arrive if that is a vconsole, else where they leave. */
export const holderOf = ({session, receiver}: Leg): Session =>
	receiver?.hello && receiver.status === 'live' ? receiver : session;

/** Joins reports into one tree for each stream, by id. */
export function joinLegs(reports: Report[], sessions: Session[]): Leg[] {
	// A pull is the far end of another node's `source`, and gets a row only while that node is not there to show it.
	const isShownElsewhere = ({stats}: Report): boolean =>
		stats.kind === 'pull' &&
		reports.some(other => other.stats.kind === 'source' && `:${other.session.name}`.endsWith(`:${stats.to}`));
	const legs = reports
		.filter(report => !isShownElsewhere(report))
		.map(({session, stats}): Leg => {
			const target = stats.kind === 'relay' || stats.kind === 'output' ? stats.to : '';
			const receiver =
				stats.kind === 'ingest' || stats.kind === 'relay' ? receiverOf(stats, session, sessions) : undefined;
			return {
				key: `${placeOf(session, stats.streamId)} ${stats.kind} ${target}`,
				session,
				stats,
				receiver,
				origin: stats.kind === 'source' ? originOf(stats.from, session, sessions) : undefined,
				children: [],
			};
		});
	const arrivals = new Map<string, Leg>();
	const outputs = new Map<string, Leg[]>();
	for (const leg of legs.filter(({stats}) => !['ingest', 'source', 'pull'].includes(stats.kind))) {
		const place = placeOf(leg.session, leg.stats.streamId);
		if (leg.stats.kind === 'incoming') arrivals.set(place, leg);
		else outputs.set(place, [...(outputs.get(place) ?? []), leg]);
	}

	const placed = new Set<Leg>();
	// Of two senders with one id a node takes one, so those that deliver come first.
	for (const leg of legs.toSorted((a, b) => Number(b.stats.state === 'live') - Number(a.stats.state === 'live'))) {
		const arrival = leg.receiver && arrivals.get(placeOf(leg.receiver, leg.stats.streamId));
		if (!arrival || placed.has(arrival)) continue;
		placed.add(arrival);
		leg.arrival = arrival.stats;
	}

	const grow = (leg: Leg): void => {
		const {session, receiver, arrival, stats} = leg;
		const isUnfed = (node: Session): boolean => !arrivals.has(placeOf(node, stats.streamId));
		const feedsOwnNode =
			stats.kind === 'incoming' || stats.kind === 'source' || (stats.kind === 'ingest' && isUnfed(session));
		const fed = [...(feedsOwnNode ? [session] : []), ...(receiver && (arrival || isUnfed(receiver)) ? [receiver] : [])];
		placed.add(leg);
		for (const child of fed.flatMap(node => outputs.get(placeOf(node, stats.streamId)) ?? [])) {
			if (placed.has(child)) continue;
			child.parent = leg;
			leg.children.push(child);
			grow(child);
		}
	};

	// What is left after the ingests has a source that is unknown or missing.
	const roots: Leg[] = [];
	for (const kinds of [['ingest', 'source', 'pull'], ['incoming'], ['relay'], ['display', 'record', 'output']]) {
		for (const leg of legs) {
			if (placed.has(leg) || !kinds.includes(leg.stats.kind)) continue;
			roots.push(leg);
			grow(leg);
		}
	}

	return roots.sort((a, b) => a.stats.streamId - b.stats.streamId);
}

function originOf(source: string, own: Session, sessions: Session[]): Leg['origin'] {
	const {node, subject} = toPulledName(source) ?? {node: '', subject: source};
	if (!node) return {session: own, node: own.name, subject};
	const [named, twin] = nodesNamed(node, own, sessions).filter(({status}) => status === 'live');
	return {session: twin ? undefined : named, node, subject};
}

/** The device that a leg captures, or that another node captures for it. */
export function deviceOf({session, stats, origin}: Leg): {session: Session; device: DeviceInfo} | undefined {
	const owner = origin ? origin.session : stats.kind === 'ingest' || stats.kind === 'pull' ? session : undefined;
	const devices = owner?.tree.devices ?? [];
	const device =
		origin && owner !== session
			? matchDevices(devices, origin.subject)[0]
			: devices.find(({id, path}) => (stats.deviceId ? id === stats.deviceId : [id, path].includes(stats.from)));
	return device && {session: owner!, device};
}

/** The node that a sender reaches at HOST:PORT. At another site, the sender's name for that node says more. */
function receiverOf({to, toNode = ''}: StreamStats, sender: Session, sessions: Session[]): Session | undefined {
	const {host, port} = toAddress(to) ?? {host: '', port: 0};
	const isThere = (node: Session): boolean => (sender.far ? portOf(node, sender) : node.address.port) === port;
	const found = [
		...(sender.far ? nodesNamed(toNode, sender, sessions) : []),
		...nodesOnHost(host, sender, sessions).filter(isThere),
	];
	return found.find(({status}) => status === 'live') ?? found[0];
}
