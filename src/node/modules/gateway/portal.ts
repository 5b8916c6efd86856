import {createHash} from 'node:crypto';
import {once} from 'node:events';
import net from 'node:net';
import type {Duplex} from 'node:stream';
import {gatewayPorts} from '../../../config/site-keys.js';
import type {Caller} from '../../../net/listener.js';
import {notForAnyone, type Offer} from '../../../protocol/sites.js';
import type {PeerInfo} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import {requestIn} from './endpoint.js';
import type {SiteLink} from './link/site-link.js';
import {enter, lockedReply} from './passage.js';
import {costOf, type Neighbour, type Route} from './routes.js';
import {SocketEnd} from './socket-end.js';

export type PortalContext = Pick<NodeContext, 'config' | 'access' | 'accept'>;

type Way = Neighbour & {link: SiteLink};

const portsTried = 32;
const refusalMs = 5000;

/** The port at which this site reaches one far node, as if the node were here. */
export class Portal<Via extends Way> {
	port = 0;
	/** It keeps the name of the best route that it has had, so that a detour renames no node. */
	#naming: Route<Via>;
	readonly #callers = new Set<SocketEnd>();
	readonly #server = net.createServer(
		{pauseOnConnect: true, allowHalfOpen: true},
		socket => void this.node.accept(socket, async (admitted, caller) => this.#serve(admitted, caller)),
	);

	constructor(
		private readonly node: PortalContext,
		public route: Route<Via>,
	) {
		this.#naming = route;
	}

	get offer(): Offer {
		const {name, roles, nonce, route} = this.route;
		return {name, roles, nonce, route: {...route, site: this.#naming.route.site}};
	}

	get peer(): PeerInfo {
		const {name, roles, nonce, route: far} = this.offer;
		return {hosts: ['127.0.0.1'], port: this.port, name: `${far.site}:${name}`, roles, nonce, isConfigured: false, far};
	}

	/** The port follows from the name, so that it is the same after either end has restarted. */
	async listen(isForSite: boolean): Promise<void> {
		const hash = createHash('sha256').update(this.peer.name).digest().readUInt32LE();
		for (let tries = 1; ; tries++) {
			this.port = this.node.config['gateway.first_port'] + ((hash + tries) % gatewayPorts);
			try {
				await once(this.#server.listen({port: this.port, ...(!isForSite && {host: '127.0.0.1'})}), 'listening');
				return void this.#server.on('error', () => {});
			} catch (error) {
				if (tries === portsTried) throw error;
			}
		}
	}

	/** Connections that go another way, or under another name, are ended. Their callers come again. */
	follow(route: Route<Via>): void {
		const [before, {name}] = [this.route, this.peer];
		this.route = route;
		if (costOf(route) <= costOf(this.#naming)) this.#naming = route;
		if (before.neighbour !== route.neighbour || name !== this.peer.name) this.#hangUp();
	}

	close(): void {
		this.#server.close();
		this.#hangUp();
	}

	#hangUp(): void {
		for (const caller of this.#callers) caller.fail('the route has changed');
	}

	async #serve(socket: Duplex, {rights, hasKey}: Caller): Promise<void> {
		const closed = new Promise(resolve => socket.once('close', resolve));
		const {config, access} = this.node;
		const isLetIn = rights === 'machine' || hasKey;
		const {nonce, neighbour} = this.route;
		const channel = isLetIn ? neighbour.link.open(nonce, 1) : undefined;
		const caller = new SocketEnd(channel ? config['transport.max_message_bytes'] : 4096).attach(socket);
		// An open node pulls, and serves HTTP, for anyone.
		const proxyRefusal = access.mode === 'open' && !hasKey ? notForAnyone : undefined;
		if (channel)
			enter(caller, channel, {site: this.offer.route.site, isReadOnly: config['node.read_only'], proxyRefusal});
		else if (isLetIn) caller.close();
		else this.#refuse(caller);
		this.#callers.add(caller);
		await closed;
		this.#callers.delete(caller);
	}

	#refuse(caller: SocketEnd): void {
		const reason = this.node.config.isPrivate
			? "this port belongs to another user's `vconsole --ssh`"
			: 'its gateway needs the key, even with --open. Run `vconsole key` on the gateway, then here: vconsole key KEY';
		setTimeout(() => caller.close(), refusalMs).unref();
		caller.on('packet', packet => {
			const request = requestIn(packet);
			if (request) caller.send(lockedReply(request.id, reason));
			caller.close();
		});
	}
}
