import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import {firstAnswersMs} from '../../../controller/discovery-waits.js';
import {kernelTcp} from '../../../net/kernel-tcp.js';
import type {ReplyOf, RequestOf} from '../../../protocol/commands.js';
import type {Offer, SiteStats} from '../../../protocol/sites.js';
import type {PeerInfo} from '../../../protocol/state.js';
import {refused} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {ServerSession} from '../../core/requests/server-session.js';
import {Dialer, type DialerContext} from './dialer.js';
import type {Endpoint} from './endpoint.js';
import {leadToLink, leadToNode, type ExitContext} from './exit.js';
import {SiteLink} from './link/site-link.js';
import {NearNodes, type NearContext} from './near-nodes.js';
import {Portal, type PortalContext} from './portal.js';
import {chooseRoutes, mayOffer, nameNeighbours, type Neighbour} from './routes.js';

export type GatewayContext = DialerContext &
	ExitContext &
	NearContext &
	PortalContext &
	Pick<NodeContext, 'standInFor' | 'lifetime'>;

type Joined = Neighbour & {
	link: SiteLink;
	way: string;
	/** The other end of `vconsole --ssh`. It is offered all that this node can reach, and has a local user's rights on it. */
	isConsole: boolean;
	/** Whether it is offered the nodes of further sites too. */
	passesThrough: boolean;
	/** Set once its nodes have their ports. */
	isLive?: boolean;
};

const maxLinks = 64;
const maxFarNodes = 500;
const identifyEveryMs = 5000;
const noRates = {roundTripMs: 0, receivedMbps: 0, sentMbps: 0};

/** A node's links to other sites: what it offers over each, and a port for each node that it is offered. */
export class Gateway {
	readonly #joined = new Set<Joined>();
	readonly #portals = new Map<number, Portal<Joined>>();
	readonly #dialers: Dialer[];
	readonly #near: NearNodes;
	readonly #updates = new Mutex();
	readonly #timer: NodeJS.Timeout;
	#isDue = false;
	#isStopped = false;
	#published = '';

	constructor(private readonly node: GatewayContext) {
		const {config, events} = node;
		kernelTcp();
		this.#near = new NearNodes(node);
		this.#dialers = Object.entries(config.sites).map(([name, site]) => {
			const dialer: Dialer = new Dialer(node, name, site, {
				failed: this.#updateSoon,
				joined: (link, nonce) =>
					this.#add({
						...{name, wantedName: name, nonce, link, way: dialer.way, isOwn: true, isConsole: false},
						...{isOffered: Boolean(site.share) && node.lifetime() !== 'script', passesThrough: this.#serves},
					}),
			});
			return dialer;
		});
		// The first offer should be whole, since a script at the other site acts on it at once.
		const heard = delay(config['discovery.enabled'] ? firstAnswersMs : 0);
		void this.#updates.run(async () => Promise.all([heard, this.#near.identify()]));
		const identify = (): unknown =>
			[...this.#joined].some(({isOffered}) => isOffered) && this.#near.identify().then(this.#updateSoon);
		this.#timer = setInterval(identify, identifyEveryMs).unref();
		events.on('peers', this.#updateSoon);
	}

	peers(): PeerInfo[] {
		return [...this.#portals.values()].map(({peer}) => peer);
	}

	sites(): SiteStats[] {
		const live = [...this.#joined].filter(({isLive}) => isLive);
		const others = this.#dialers.filter(({name}) => !live.some(each => each.isOwn && each.name === name));
		return [
			...live.map((joined): SiteStats => {
				const {name, way, nonce, link} = joined;
				const nodes = [...this.#portals.values()].filter(({route}) => route.neighbour === joined).length;
				return {name, state: 'live', reason: '', way, gateway: nonce, nodes, ...link.stats()};
			}),
			...others.map(({name, way, problem, site}): SiteStats => {
				const state = problem ? 'down' : 'connecting';
				return {name, state, reason: problem, way, gateway: 0, nodes: 0, ...noRates, maxKbps: site.max_kbps ?? 0};
			}),
		].sort((a, b) => a.name.localeCompare(b.name));
	}

	/** Makes a link of a caller's connection. The caller has been let in. */
	accept(
		request: RequestOf<'joinSite'>,
		{connection, caller, closed}: ServerSession,
	): {link: SiteLink; limits: ReplyOf<'joinSite'>} {
		const {config} = this.node;
		if (this.#joined.size >= maxLinks) throw refused(`this gateway has ${maxLinks} links, which is its limit`);
		const caps = [request.maxKbps, config['gateway.max_kbps']].filter(Boolean);
		const limits = {
			maxKbps: caps.length > 0 ? Math.min(...caps) : 0,
			maxMessageBytes: Math.min(request.maxMessageBytes, config['transport.max_message_bytes']),
		};
		// Its old link may not have timed out yet.
		for (const old of this.#joined)
			if (!old.isOwn && old.nonce === request.nonce) old.link.close('it has linked again');
		const link = new SiteLink(connection, limits, false);
		const isOwner = caller.rights === 'owner';
		const {site: name, nonce} = request;
		const lost = this.#add({
			...{name, wantedName: name, nonce, link, way: `from ${isOwner ? 'ssh' : caller.host}`, isOwn: false},
			...{isConsole: isOwner && request.isConsole, isOffered: true, passesThrough: true},
		});
		void closed.then(lost);
		return {link, limits};
	}

	async stop(): Promise<void> {
		this.#isStopped = true;
		clearInterval(this.#timer);
		this.node.events.off('peers', this.#updateSoon);
		for (const {link} of this.#joined) link.close('the node has stopped');
		await Promise.all(this.#dialers.map(async dialer => dialer.close()));
		await this.#updates.run(async () => this.#portals.forEach(portal => portal.close()));
	}

	/** A script's own node is there for a moment, and no other node should come to depend on it. */
	get #serves(): boolean {
		return this.node.config['gateway.serve'] && this.node.lifetime() !== 'script';
	}

	#add(joined: Joined): (reason: string) => void {
		const {link, isOwn} = joined;
		const {events} = this.node;
		this.#joined.add(joined);
		link.on('offers', this.#updateSoon).on('opened', (...wanted) => this.#lead(joined, ...wanted));
		this.#updateSoon();
		return reason => {
			this.#joined.delete(joined);
			link.close(reason);
			if (!this.#isStopped && joined.isLive)
				events.publish(isOwn ? 'warning' : 'info', `lost the link to ${joined.name}: ${reason}`);
			this.#updateSoon();
		};
	}

	#nearFor({isOffered, isConsole}: Joined): ReturnType<NearNodes['list']> {
		// What another gateway of this site announces could come back round, with no record of its way.
		return isOffered ? this.#near.list().filter(({isOfAnotherSite}) => isConsole || !isOfAnotherSite) : [];
	}

	#farFor(joined: Joined): Array<Portal<Joined>> {
		const isOffered = joined.isOffered && joined.passesThrough;
		return [...this.#portals.values()].filter(({offer}) => isOffered && mayOffer(offer, joined));
	}

	/** A caller names a node by its nonce, and never by an address. */
	#lead(joined: Joined, channel: Endpoint, nonce: number, hops: number): void {
		const near = this.#nearFor(joined).find(each => each.nonce === nonce);
		const far = this.#farFor(joined).find(({route}) => route.nonce === nonce);
		if (near)
			leadToNode(this.node, channel, near, {
				name: `site ${joined.name}`,
				rights: joined.isConsole ? 'machine' : 'peer',
			});
		else if (far) leadToLink(this.node, channel, far.route.neighbour.link, nonce, hops);
		else channel.close(`${this.node.config['node.name']} leads to no such node`);
	}

	readonly #updateSoon = (): void => {
		if (this.#isDue) return;
		this.#isDue = true;
		void this.#updates.run(async () => {
			// The reply to JOIN_SITE goes first, and changes that come together go out as one.
			await delay(20);
			this.#isDue = false;
			if (!this.#isStopped) await this.#update();
		});
	};

	async #update(): Promise<void> {
		const {events, standInFor} = this.node;
		const arrived = [...this.#joined].filter(({link, isLive}) => link.offers && !isLive);
		nameNeighbours([...this.#joined]);
		await this.#followRoutes();
		for (const joined of arrived) {
			joined.isLive = true;
			events.publish('info', `linked to ${joined.name} (${joined.way})`);
		}

		for (const joined of this.#joined) {
			const offers: Offer[] = [...this.#nearFor(joined), ...this.#farFor(joined).map(({offer}) => offer)];
			joined.link.offer(offers.filter(offer => mayOffer(offer, joined)));
		}

		const outline = JSON.stringify([this.peers(), this.sites().map(({name, state, reason}) => [name, state, reason])]);
		if (outline === this.#published) return;
		this.#published = outline;
		if (this.#serves) standInFor(this.peers());
		events.emit('peers');
		events.emit('state');
	}

	async #followRoutes(): Promise<void> {
		const {nonce: ownNonce, events} = this.node;
		const near = new Set(this.#near.list().flatMap(({nonce, isOfAnotherSite}) => (isOfAnotherSite ? [] : [nonce])));
		const routes = chooseRoutes([...this.#joined], ownNonce, near, nonce => this.#portals.get(nonce)?.route.neighbour);
		for (const [nonce, portal] of this.#portals) {
			const route = routes.get(nonce);
			if (route) portal.follow(route);
			else if (this.#portals.delete(nonce)) portal.close();
		}

		for (const [nonce, route] of routes) {
			if (this.#portals.has(nonce)) continue;
			const portal = new Portal(this.node, route);
			try {
				if (this.#portals.size >= maxFarNodes) throw new Error(`a gateway leads to at most ${maxFarNodes} far nodes`);
				await portal.listen(this.#serves);
				this.#portals.set(nonce, portal);
			} catch (error) {
				return events.warn(`${portal.peer.name} and further nodes get no port here: ${reasonOf(error)}`);
			}
		}
	}
}
