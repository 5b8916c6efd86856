import {toAddress} from '../../base/address.js';
import {awaitingTrigger} from '../../protocol/recording-commands.js';
import type {StreamStats} from '../../protocol/state.js';
import {deviceLabel} from './device-label.js';
import {deviceOf, type Leg} from './legs.js';

/** Where a leg starts: a node, and at a stream's source also the device. */
export function originOf(leg: Leg): {node: string; source: string} {
	const {session, stats, origin} = leg;
	if (stats.kind === 'incoming') return {node: toAddress(stats.from)?.host ?? stats.from, source: ''};
	if (!['ingest', 'source', 'pull'].includes(stats.kind)) return {node: session.name, source: ''};
	const {device} = deviceOf(leg) ?? {};
	return {
		node: origin?.session?.name ?? origin?.node ?? session.name,
		source: device ? deviceLabel(device) : (origin?.subject ?? stats.from),
	};
}

/** Where a leg ends. */
export function destinationOf({session, receiver, stats: {kind, to, toNode}}: Leg): string {
	if (kind === 'incoming' || kind === 'source') return session.name;
	if (kind === 'display') return 'window';
	if (kind === 'record') return to === awaitingTrigger ? to : 'recording';
	// Another site has its own names for the nodes.
	return (session.far && receiver?.name) || (toNode ?? receiver?.name ?? to);
}

/** How a leg is doing. A plain video-node reports nothing, so its receiver speaks for it. */
export const measuredFlow = ({session, stats, arrival}: Leg): StreamStats =>
	session.hello ? stats : (arrival ?? stats);

/** A leg's state, with the reason if it is not flowing. */
export function stateOf(leg: Leg): string {
	const {state, reason} = measuredFlow(leg);
	if (!leg.session.hello && !leg.arrival) return reason;
	return state === 'live' || !reason ? state : `${state}: ${reason}`;
}
