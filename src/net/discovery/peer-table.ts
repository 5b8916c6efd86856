import type {Announcement} from '../../protocol/messages.js';
import type {PeerInfo} from '../../protocol/state.js';

type Entry = {announcement: Announcement; heardAt: Map<string, number>};

export type PeerTableListener = {
	found(peer: PeerInfo): void;
	lost(peer: PeerInfo): void;
	changed(): void;
};

const maxAddressesPerPeer = 16;

/** The nodes that have been heard. A peer is its address and port; one nonce heard at several addresses is one peer. */
export class PeerTable {
	readonly #byAddress = new Map<string, Entry>();
	readonly #byNonce = new Map<string, Entry>();
	readonly #entries = new Set<Entry>();

	constructor(
		private readonly maxPeers: number,
		private readonly listener: PeerTableListener,
	) {}

	list(): PeerInfo[] {
		return [...this.#entries].map(entry => describe(entry));
	}

	/** Takes an announcement. It is `new` from a node that has just appeared or restarted, which is owed an answer. */
	hear(host: string, announcement: Announcement, now: number): 'new' | 'known' | 'full' {
		const addressKey = `${host}:${announcement.port}`;
		const known = this.#byAddress.get(addressKey) ?? this.#byNonce.get(nonceKey(announcement));
		if (!known && this.#entries.size >= this.maxPeers) return 'full';
		const entry = known ?? {announcement, heardAt: new Map<string, number>()};
		const before = entry.announcement;
		const hasRestarted = before.nonce !== announcement.nonce;
		const isNewAddress = !entry.heardAt.has(host);
		if (isNewAddress && entry.heardAt.size >= maxAddressesPerPeer) return 'known';

		this.#byNonce.delete(nonceKey(before));
		entry.announcement = announcement;
		entry.heardAt.set(host, now);
		this.#entries.add(entry);
		this.#byAddress.set(addressKey, entry);
		if (announcement.nonce !== undefined) this.#byNonce.set(nonceKey(announcement), entry);

		if (!known) this.listener.found(describe(entry));
		const isRenamed = before.name !== announcement.name || before.roles !== announcement.roles;
		if (hasRestarted || isNewAddress || isRenamed) this.listener.changed();
		return !known || hasRestarted ? 'new' : 'known';
	}

	/** Forgets every address that has been silent since `cutoff`, and the peers that have none left. */
	expire(cutoff: number): void {
		for (const entry of this.#entries) {
			const silent = [...entry.heardAt].filter(([, time]) => time < cutoff);
			if (silent.length === 0) continue;
			const peer = describe(entry);
			for (const [host] of silent) {
				entry.heardAt.delete(host);
				this.#byAddress.delete(`${host}:${peer.port}`);
			}

			if (entry.heardAt.size === 0) {
				this.#entries.delete(entry);
				this.#byNonce.delete(nonceKey(entry.announcement));
				this.listener.lost(peer);
			}

			this.listener.changed();
		}
	}
}

const nonceKey = ({nonce, port}: Announcement): string => `${nonce}:${port}`;

function describe({announcement: {name, port, roles, nonce, far}, heardAt}: Entry): PeerInfo {
	return {hosts: [...heardAt.keys()], port, name, roles, nonce, isConfigured: false, ...(far && {far})};
}
