import net from 'node:net';
import {isLoopback, isThisMachine, type Address} from '../base/address.js';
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

/** Whether the own node would turn away what this peer sends, unless told to expect it. */
function isUnauthenticated({local, isOwner}: Controller, source: Session): boolean {
	const isLetIn = source.isLocal || source.isSecure || isThisMachine(source.ends.far) || local.hello?.access === 'open';
	return isOwner && !isLetIn;
}

/** Runs `ask`, which has a peer send a stream. If that is to come here, the own node is first told to let it in. */
export async function askToSend(
	controller: Controller,
	source: Session,
	{streamId, host, port}: Address & {streamId: number},
	ask: () => Promise<unknown>,
): Promise<void> {
	const {local} = controller;
	await source.ready();
	const mayBeUs = port === local.address.port && !isLoopback(host) && (isThisMachine(host) || !net.isIP(host));
	if (mayBeUs && isUnauthenticated(controller, source)) {
		// Announcements can be forged, so their addresses count only if the stream will take another way than we do.
		const others = host === source.ends.near ? [] : (source.announced?.hosts ?? []);
		await local.request('expectStream', {streamId, hosts: [source.ends.far, ...others]});
	}

	try {
		await ask();
	} catch (error) {
		await stopExpecting(controller, source, streamId).catch(() => {});
		throw error;
	}
}

/** Withdraws that, unless the peer still has an ingest or a relay of the stream that comes here. */
export async function stopExpecting(controller: Controller, source: Session, streamId: number): Promise<void> {
	const {local} = controller;
	if (!isUnauthenticated(controller, source)) return;
	const flows = source.supports('getState') ? (await source.request('getState', {})).flows : [];
	if (flows.some(stats => stats.streamId === streamId && stats.to.endsWith(`:${local.address.port}`))) return;
	await local.request('forgetStream', {streamId, hosts: [source.ends.far, ...(source.announced?.hosts ?? [])]});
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
