import net from 'node:net';
import {isLoopback, isThisMachine, type Address} from '../net/address.js';
import type {Controller} from './controller.js';
import type {Session} from './session.js';

/** The address by which `source` reaches `destination`, which need not be the one by which the controller does. */
export async function addressFrom(source: Session, destination: Session): Promise<Address> {
	await source.ready();
	const {port} = destination.address;
	if (source === destination) return {host: '127.0.0.1', port: source.hello?.port ?? port};
	if (destination.isLocal) return {host: source.ends.near, port};

	const peers = source.supports('listPeers') ? (await source.request('listPeers', {})).peers : [];
	const heard = peers.find(({nonce}) => nonce !== undefined && nonce === destination.nonce);
	if (heard) return {host: heard.hosts[0]!, port: heard.port};
	const host = destination.ends.far;
	return {host: isThisMachine(host) && !isThisMachine(source.ends.far) ? source.ends.near : host, port};
}

/** Tells the own node to let in a stream, if its console is about to have a peer send it there. */
export async function expectStream(
	{local, isOwner}: Controller,
	source: Session,
	streamId: number,
	{host, port}: Address,
): Promise<void> {
	const mayBeUs = port === local.address.port && !isLoopback(host) && (isThisMachine(host) || !net.isIP(host));
	const isStranger = !source.isLocal && !isThisMachine(source.ends.far) && local.hello?.access !== 'open';
	if (!isOwner || !mayBeUs || !isStranger) return;
	const hosts = [...new Set([source.ends.far, ...(source.announced?.hosts ?? [])])];
	await local.request('expectStream', {streamId, hosts});
}

/** Withdraws that, once the source has been told to stop. */
export async function stopExpecting({local, isOwner}: Controller, source: Session, streamId: number): Promise<void> {
	if (!isOwner || source.isLocal || isThisMachine(source.ends.far)) return;
	await local.request('forgetStream', {streamId, host: source.ends.far});
}

/** The lowest stream id that no node of a live controller uses. */
export function freeStreamId({sessions}: Controller, alsoTaken: Iterable<number> = []): number {
	const inFlows = sessions.flatMap(({state}) => state.flows.map(({streamId}) => streamId));
	const onDisplays = sessions.flatMap(({tree}) => tree.devices.flatMap(({display}) => display?.streamId ?? []));
	const taken = new Set([...inFlows, ...onDisplays, ...alsoTaken]);
	let id = 1;
	while (taken.has(id)) id++;
	return id;
}
