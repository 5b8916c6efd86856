import {toAddress} from '../../node/net/address.js';
import type {Flow} from '../../protocol/state.js';
import {deviceLabel} from './device-label.js';
import type {Leg} from './legs.js';

/** Where a leg starts: a node, and at a stream's source also the device. */
export function originOf({session, flow}: Leg): {node: string; source: string} {
	if (flow.kind === 'incoming') return {node: toAddress(flow.from)?.host ?? flow.from, source: ''};
	if (flow.kind !== 'ingest') return {node: session.name, source: ''};
	const device = session.tree.devices.find(({id, path}) => (flow.deviceId ? id === flow.deviceId : path === flow.from));
	return {node: session.name, source: device ? deviceLabel(device) : flow.from};
}

/** Where a leg ends. */
export function destinationOf({session, receiver, flow: {kind, to}}: Leg): string {
	if (kind === 'incoming') return session.name;
	if (kind === 'display') return 'window';
	if (kind === 'record') return 'recording';
	return receiver?.name ?? to;
}

/** How a leg is doing. A plain video-node reports nothing, so its receiver speaks for it. */
export const measuredFlow = ({session, flow, arrival}: Leg): Flow => (session.hello ? flow : (arrival ?? flow));

/** A leg's state, with the reason if it is not flowing. */
export function stateOf(leg: Leg): string {
	const {state, reason} = measuredFlow(leg);
	if (!leg.session.hello && !leg.arrival) return reason;
	return state === 'live' || !reason ? state : `${state}: ${reason}`;
}
