import {isThisMachine} from '../base/address.js';
import type {Config} from '../config/config.js';
import type {AccessMode} from '../protocol/extension-commands.js';
import {RequestError, Status} from '../protocol/status.js';
import {ClearPeers} from './clear-peers.js';
import type {Credentials} from './dial.js';
import {readKey} from './shared-key.js';

/**
 * Who is asking. The `owner` comes by the private socket, `machine` over TCP from this machine, and a `peer` from
 * another that was let in. An `unauthenticated` caller may only send a stream that this node's console asked it for.
 */
export type Rights = 'owner' | 'machine' | 'peer' | 'unauthenticated';

/** Decides whom a node serves. */
export class Access {
	/** Always current: a new key is put into this same object. */
	readonly credentials: Credentials;
	/** The addresses that each stream is expected from. */
	readonly expected = new Map<number, string[]>();
	readonly #isOpen: boolean;
	readonly #clearPeers: ClearPeers;

	constructor(config: Config) {
		const key = readKey(config['access.key_file']) ?? '';
		this.credentials = {key, clearPeers: config['access.clear_peers']};
		this.#isOpen = config['access.open'];
		this.#clearPeers = new ClearPeers(config['access.clear_peers']);
	}

	get mode(): AccessMode {
		return this.#isOpen ? 'open' : this.credentials.key ? 'key' : 'default';
	}

	rightsOf(host: string, hasKey: boolean): Rights {
		if (isThisMachine(host)) return 'machine';
		return hasKey || this.mode === 'open' ? 'peer' : 'unauthenticated';
	}

	expect(streamId: number, hosts: string[]): void {
		this.expected.set(streamId, [...new Set([...(this.expected.get(streamId) ?? []), ...hosts])]);
		if (this.mode === 'key') this.#clearPeers.lookUp();
	}

	forget(streamId: number, hosts: string[]): void {
		const others = this.expected.get(streamId)?.filter(host => !hosts.includes(host)) ?? [];
		if (others.length > 0) this.expected.set(streamId, others);
		else this.expected.delete(streamId);
	}

	/** Whether an unauthenticated caller was asked to send this stream, or with no id any stream. */
	expects(host: string, streamId?: number): boolean {
		const isExpected =
			streamId === undefined
				? [...this.expected.values()].some(hosts => hosts.includes(host))
				: (this.expected.get(streamId)?.includes(host) ?? false);
		// What was expected before there was a key must not stay a way past it.
		return isExpected && (this.mode !== 'key' || this.#clearPeers.has(host));
	}

	/** What an unauthenticated caller is told. */
	get refusal(): RequestError {
		return new RequestError(
			Status.locked,
			this.mode === 'key'
				? 'it needs its key. Run `vconsole key` on it, then here: vconsole key KEY'
				: 'it serves only its own machine. Share a key (`vconsole key` here, `vconsole key KEY` on it), or start it with --open',
		);
	}
}
