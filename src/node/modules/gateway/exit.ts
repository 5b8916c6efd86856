import type net from 'node:net';
import {isThisMachine, plainHost, type Address} from '../../../base/address.js';
import {reasonOf} from '../../../base/errors.js';
import {dial, Locked, type Credentials} from '../../../net/dial.js';
import type {NodeContext} from '../../core/module.js';
import type {Endpoint} from './endpoint.js';
import type {SiteLink} from './link/site-link.js';
import type {NearNode} from './near-nodes.js';
import {asPeer, leave} from './passage.js';
import {maxHops} from './routes.js';
import {SocketEnd} from './socket-end.js';

export type ExitContext = Pick<NodeContext, 'config' | 'access' | 'connect'>;

/** One frame crosses the link while the next is ready. */
const window = 2;
const frameMs = 30;

/** Leads a channel to a node of this site. `rights` are those on the gateway's own node. Any other sees a peer. */
export function leadToNode(
	node: ExitContext,
	channel: Endpoint,
	{addresses}: NearNode,
	caller: {name: string; rights: 'machine' | 'peer'},
): void {
	const {config, access} = node;
	const end = new SocketEnd(config['transport.max_message_bytes']);
	let wasGreeted = false;
	leave(channel, end, {isReadOnly: config['node.read_only'], window, wasGreeted: () => wasGreeted});
	if (addresses.length === 0) return void end.attach(node.connect(caller.rights, {name: caller.name}));
	dialAny(addresses, access.credentials).then(
		socket => {
			wasGreeted = isThisMachine(plainHost(socket.remoteAddress));
			end.attach(socket, wasGreeted ? asPeer : undefined);
		},
		(error: unknown) => end.fail(`at its gateway, ${config['node.name']}: ${reasonOf(error)}`, error instanceof Locked),
	);
}

/** Leads a channel on to a further site. */
export function leadToLink(
	{config}: ExitContext,
	channel: Endpoint,
	link: SiteLink,
	nonce: number,
	hops: number,
): void {
	// While gateways still disagree on a route, a connection could go round them.
	const next = hops < maxHops ? link.open(nonce, hops + 1) : undefined;
	if (!next) return channel.close('the node is too many links away, or a link is full');
	const inFlight = Math.ceil(link.stats().roundTripMs / frameMs);
	leave(channel, next, {isReadOnly: config['node.read_only'], window: Math.min(window + inFlight, 16)});
}

async function dialAny([first, ...others]: Address[], credentials: Credentials): Promise<net.Socket> {
	try {
		return await dial(first!, credentials);
	} catch (error) {
		if (others.length === 0 || error instanceof Locked) throw error;
		return dialAny(others, credentials);
	}
}
