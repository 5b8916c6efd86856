import net from 'node:net';
import {isLoopback, isThisMachine, toAddress, type Address} from '../base/address.js';
import {isPeerCalled, isSameName, toNodeAddress} from '../base/node-name.js';
import {isOtherBox} from '../net/box.js';
import type {NodeIdentity} from '../protocol/extension-commands.js';
import {firstSiteOf} from '../protocol/sites.js';
import type {CommandContext, CommandShell} from './command.js';
import type {Controller} from './controller.js';
import {clashesOf, findNode} from './find-node.js';
import type {Session} from './session.js';

/** A node as another knows it. Across sites both its name and its address differ from the controller's. */
type Seen = Address & {name: string};

async function heardBy(source: Session, {nonce}: Session): Promise<Seen | undefined> {
	const peers = source.supports('listPeers') ? (await source.request('listPeers', {})).peers : [];
	const heard = peers.find(peer => nonce !== undefined && peer.nonce === nonce);
	return heard && {host: heard.hosts[0]!, port: heard.port, name: heard.name};
}

/** How `source` reaches `destination`, which need not be how the controller does. */
async function seenFrom(source: Session, destination: Session): Promise<Seen> {
	await source.ready();
	const {name, far, address} = destination;
	const {port} = address;
	if (source === destination) return {host: '127.0.0.1', port: source.hello?.port ?? port, name};
	if (destination.isLocal && !source.far) return {host: source.ends.near, port, name};

	const heard = await heardBy(source, destination);
	if (heard) return far || source.far ? heard : {...heard, name};
	const atItsSite = far && far.site === source.far?.site && toAddress(far.address);
	if (atItsSite) return {...atItsSite, name: name.slice(far.site.length + 1)};
	if (source.far || (far && isLoopback(address.host) && !isThisMachine(source.ends.far)))
		throw new Error(noWay(source, destination));
	const host = destination.ends.far;
	return {host: isThisMachine(host) && !isThisMachine(source.ends.far) ? source.ends.near : host, port, name};
}

function noWay(source: Session, destination: Session): string {
	const pull = `have ${destination.name} pull the video, as in: @${destination.name} start-display @${source.name}/SOURCE`;
	const cure = !source.far
		? 'Set gateway.serve on the node that has the link'
		: source.far.site === destination.far?.site
			? 'Give the address that it has at its site'
			: `Set share = on in [site.${firstSiteOf(source.far)}] and gateway.serve at both ends, which --ssh cannot use, or ${pull}`;
	return `${source.name} cannot reach ${destination.name}. ${cure}`;
}

export async function addressFrom(source: Session, destination: Session): Promise<Address> {
	const {host, port} = await seenFrom(source, destination);
	return {host, port};
}

/** Whether a node's name, with its box, tells it from every other. */
function hasOwnName(controller: Controller, node: Session): boolean {
	const isNamed = Boolean(node.hello?.name ?? node.announced?.name) && !isSameName(node.name, 'local');
	const isApart = (twin: Session): boolean => isOtherBox(twin.hello?.box, node.hello?.box);
	return isNamed && Buffer.byteLength(node.name) < 0xff && clashesOf(controller, node).every(isApart);
}

/** Where a node is to send for `@NODE`. Unless the word is an address, the route is to the node, wherever that moves. */
export async function destinationFor(
	controller: Controller,
	source: Session,
	word: string,
): Promise<Address & {node?: NodeIdentity}> {
	const destination = await findNode(controller, word);
	// Its answer tells its box. One that is away is still known by its name.
	if (destination.status === 'connecting') await destination.ready().catch(() => {});
	const {name, ...address} = await seenFrom(source, destination);
	if (!source.supports('identify')) return address;
	if (source === destination) return {...address, node: {name: 'local', box: ''}};
	if (toNodeAddress(word) || !hasOwnName(controller, destination)) return address;
	return {...address, node: {name, box: destination.hello?.box ?? ''}};
}

/** The name by which `node` can find `other` for itself, if it hears that node and no other of the name. */
export async function wordFrom(controller: Controller, node: Session, other: Session): Promise<string | undefined> {
	const {peers} = await node.request('listPeers', {});
	const name = peers.find(({nonce}) => nonce === other.nonce)?.name;
	if (!name || name.includes('/') || !hasOwnName(controller, other)) return undefined;
	const hasTwin = peers.some(peer => peer.nonce !== other.nonce && isPeerCalled(peer, name));
	return hasTwin || clashesOf(controller, other).length > 0 ? undefined : name;
}

/** What to say of the routes that a script has made to its own node, now that this node is about to end. */
export async function strandedRoutes({
	controller: {local},
	senders,
}: Pick<CommandShell, 'senders'> & {controller: Controller}): Promise<string[]> {
	if (local.hello?.isService) return [];
	const warningsOf = async (sender: Session): Promise<string[]> => {
		if (sender.status !== 'live' || !sender.supports('getState')) return [];
		const {flows} = await sender.request('getState', {}).catch(() => ({flows: []}));
		return flows
			.filter(({kind, to}) => ['ingest', 'relay'].includes(kind) && to.endsWith(`:${local.address.port}`))
			.map(({kind, streamId, to}) => {
				const stop = `@${sender.name} stop-${kind} ${streamId}${kind === 'relay' ? ` ${to}` : ''}`;
				const cure = `Open \`vconsole\` or \`vconsole --service\` here to receive it, or end it with: ${stop}`;
				return `${sender.name} still sends stream ${streamId} to ${local.name}, which ends with this script. ${cure}`;
			});
	};

	return (await Promise.all([...senders].map(warningsOf))).flat();
}

/** Whether the own node would turn away what this peer sends, unless told to expect it. */
function isUnauthenticated({local, isOwner}: Controller, source: Session): boolean {
	const isLetIn = source.isLocal || source.isSecure || isThisMachine(source.ends.far) || local.hello?.access === 'open';
	return isOwner && !isLetIn;
}

/** Runs `ask`, which has a peer send a stream. If that is to come here, the own node is first told to let it in. */
export async function askToSend(
	{controller, shell, session: source}: CommandContext,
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
		if (port === local.address.port && !source.isLocal && (isThisMachine(host) || mayBeUs)) shell.senders.add(source);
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
