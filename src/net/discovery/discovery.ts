import type {RemoteInfo} from 'node:dgram';
import {formatAddress} from '../../base/address.js';
import type {Config} from '../../config/config.js';
import {decodeAnnouncement, encodeMessage} from '../../protocol/messages.js';
import type {EventKind, PeerInfo} from '../../protocol/state.js';
import {Multicast} from './multicast.js';
import {PeerTable} from './peer-table.js';

const housekeepingMs = 2500;
// Enough for a whole site that powers up at once, and too few for a flood to be answered in kind.
const answerBurst = 200;
const answersPerSecond = 20;
const extraAnnouncementGapMs = 250;

export type DiscoveryListener = {
	publish(kind: EventKind, text: string, details?: Record<string, string>): void;
	emit(signal: 'peers'): void;
};

/** Announces this node, and keeps the list of its peers. */
export class Discovery {
	readonly #table: PeerTable;
	#multicast: Multicast | undefined;
	#timers: NodeJS.Timeout[] = [];
	/** This node's, and then those of the nodes at other sites that it leads to. */
	#announcements: Buffer[] = [];
	#answersLeft = answerBurst;
	/** Set for a while after an announcement out of turn. */
	#extra: {timer: NodeJS.Timeout; isOwed: boolean} | undefined;

	constructor(
		private readonly config: Config,
		private readonly nonce: number,
		private readonly events: DiscoveryListener,
	) {
		const tell = (verb: 'found' | 'lost', {name, hosts, port}: PeerInfo): void => {
			const address = formatAddress({host: hosts[0]!, port});
			if (port > 0) events.publish(`peer-${verb}`, `${verb} ${name} at ${address}`, {name, address});
		};

		this.#table = new PeerTable(config['limits.peers'], {
			found: peer => tell('found', peer),
			lost: peer => tell('lost', peer),
			changed: () => events.emit('peers'),
		});
	}

	/** The nodes that take connections: those named in the config, then those heard. */
	peers(): PeerInfo[] {
		const configured = this.config['discovery.peers'].map(({host, port}) => ({
			hosts: [host],
			port,
			name: '',
			roles: 0,
			isConfigured: true,
		}));
		return [...configured, ...this.#table.list().filter(({port}) => port > 0)];
	}

	async start(port: number): Promise<void> {
		const {config, nonce} = this;
		if (!config['discovery.enabled']) return;
		const identity = {siteId: config['node.site_id'], roles: config['node.function'], name: config['node.name']};
		this.#announcements[0] = encodeMessage('discoveryAnnounce', {version: 1, port, nonce, ...identity});
		const multicast = new Multicast(config['discovery.interfaces'], {
			datagram: (bytes, from, isAnswer) => this.#hear(bytes, from, isAnswer),
			joined: send => this.#announcements.forEach(each => send(each)),
			warn: text => this.events.publish('warning', text),
		});
		this.#multicast = multicast;
		await multicast.start();

		const intervalMs = config['discovery.interval_ms'];
		const tickMs = Math.min(intervalMs, housekeepingMs);
		const tidy = (): void => {
			multicast.followInterfaces();
			// A little grace, or with one interval allowed a punctual peer would flicker.
			this.#table.expire(performance.now() - intervalMs * (config['discovery.timeout_intervals'] + 0.1));
			this.#answersLeft = Math.min(answerBurst, this.#answersLeft + (answersPerSecond * tickMs) / 1000);
		};

		const announce = (): void => this.#announcements.forEach(each => multicast.sendToAll(each));
		this.#timers = [setInterval(announce, Math.min(intervalMs, 2 ** 31 - 1)), setInterval(tidy, tickMs)];
	}

	/** Announces these nodes too, from now on, each at its port on this machine. */
	standInFor(peers: PeerInfo[]): void {
		const [own = Buffer.alloc(0), ...before] = this.#announcements;
		const others = peers.map(({name, port, roles, nonce, far}) =>
			encodeMessage('discoveryAnnounce', {version: 1, siteId: far?.siteId ?? 0, port, roles, name, nonce, far}),
		);
		this.#announcements = [own, ...others];
		for (const each of others) if (!before.some(old => old.equals(each))) this.#multicast?.sendToAll(each);
	}

	stop(): void {
		for (const timer of this.#timers) clearInterval(timer);
		clearTimeout(this.#extra?.timer);
		this.#multicast?.close();
		this.#multicast = undefined;
	}

	#hear(bytes: Buffer, from: RemoteInfo, isAnswer: boolean): void {
		const announcement = decodeAnnouncement(bytes);
		if (!announcement || announcement.nonce === this.nonce || announcement.far?.via.includes(this.nonce)) return;
		const verdict = this.#table.hear(from.address, announcement, performance.now());
		if (verdict === 'full')
			this.events.publish('warning', 'the peer table is full, so further nodes are not listed. Raise limits.peers.');
		// A node at another site would not hear the answer.
		if (verdict !== 'new' || isAnswer || announcement.far || this.#answersLeft < 1) return;
		for (const each of this.#announcements.slice(0, this.#answersLeft)) this.#multicast?.answer(each, from);
		this.#answersLeft = Math.max(0, this.#answersLeft - this.#announcements.length);
		if (announcement.nonce !== undefined) this.#announceSoon();
	}

	/** A firewall drops the answer, which goes to a random port. The group's port is the one that people open. */
	#announceSoon(): void {
		if (this.#extra) return void (this.#extra.isOwed = true);
		for (const each of this.#announcements) this.#multicast?.sendToAll(each);
		const timer = setTimeout(() => {
			const {isOwed} = this.#extra!;
			this.#extra = undefined;
			if (isOwed) this.#announceSoon();
		}, extraAnnouncementGapMs).unref();
		this.#extra = {timer, isOwed: false};
	}
}
