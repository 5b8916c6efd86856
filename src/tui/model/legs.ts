// Each node reports its own part of a stream. This joins the parts into the trees that an operator thinks in.
import type {Session} from '../../node/controller/session.js';
import {isLoopback, toAddress} from '../../node/net/address.js';
import type {Flow} from '../../protocol/state.js';
import {nodeKey} from './node-tree.js';

/** A flow and the node that reports it. */
export type Report = {session: Session; flow: Flow};

/** A stream's way to a node, or to a window, file or output. */
export type Leg = Report & {
	key: string;
	/** The node that it is sent to, if that is known. */
	receiver?: Session;
	/** What the receiver reports of it. */
	arrival?: Flow;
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
	const legs = reports.map(({session, flow}): Leg => {
		const target = flow.kind === 'relay' || flow.kind === 'output' ? flow.to : '';
		const receiver = flow.kind === 'ingest' || flow.kind === 'relay' ? nodeAt(flow.to, session, sessions) : undefined;
		return {key: `${placeOf(session, flow.streamId)} ${flow.kind} ${target}`, session, flow, receiver, children: []};
	});
	const arrivals = new Map<string, Leg>();
	const outputs = new Map<string, Leg[]>();
	for (const leg of legs.filter(({flow}) => flow.kind !== 'ingest')) {
		const place = placeOf(leg.session, leg.flow.streamId);
		if (leg.flow.kind === 'incoming') arrivals.set(place, leg);
		else outputs.set(place, [...(outputs.get(place) ?? []), leg]);
	}

	const placed = new Set<Leg>();
	// Of two senders with one id a node takes one, so those that deliver come first.
	for (const leg of legs.toSorted((a, b) => Number(b.flow.state === 'live') - Number(a.flow.state === 'live'))) {
		const arrival = leg.receiver && arrivals.get(placeOf(leg.receiver, leg.flow.streamId));
		if (!arrival || placed.has(arrival)) continue;
		placed.add(arrival);
		leg.arrival = arrival.flow;
	}

	const grow = (leg: Leg): void => {
		const {session, receiver, arrival, flow} = leg;
		const isUnfed = (node: Session): boolean => !arrivals.has(placeOf(node, flow.streamId));
		const feedsOwnNode = flow.kind === 'incoming' || (flow.kind === 'ingest' && isUnfed(session));
		const fed = [...(feedsOwnNode ? [session] : []), ...(receiver && (arrival || isUnfed(receiver)) ? [receiver] : [])];
		placed.add(leg);
		for (const child of fed.flatMap(node => outputs.get(placeOf(node, flow.streamId)) ?? [])) {
			if (placed.has(child)) continue;
			child.parent = leg;
			leg.children.push(child);
			grow(child);
		}
	};

	// What is left after the ingests has a source that is unknown or missing.
	const roots: Leg[] = [];
	for (const kinds of [['ingest'], ['incoming'], ['relay'], ['display', 'record', 'output']]) {
		for (const leg of legs) {
			if (placed.has(leg) || !kinds.includes(leg.flow.kind)) continue;
			roots.push(leg);
			grow(leg);
		}
	}

	return roots.sort((a, b) => a.flow.streamId - b.flow.streamId);
}

/** The node that a sender reaches at HOST:PORT. */
function nodeAt(destination: string, sender: Session, sessions: Session[]): Session | undefined {
	const {host, port} = toAddress(destination) ?? {host: '', port: 0};
	const isBeside = ({ends}: Session): boolean =>
		ends.far === sender.ends.far || [ends, sender.ends].every(({near, far}) => near === far || isLoopback(far));
	const isThere = (node: Session): boolean => {
		if (isLoopback(host)) return isBeside(node);
		if (node.isLocal) return sessions.some(({ends}) => ends.near === host);
		return [node.address.host, node.ends.far, ...(node.announced?.hosts ?? [])].includes(host);
	};

	const found = sessions.filter(node => node.address.port === port && isThere(node));
	return found.find(({status}) => status === 'live') ?? found[0];
}
