import {isThisMachine} from '../base/address.js';
import type {Config} from '../config/config.js';
import type {AccessMode} from '../protocol/extension-commands.js';
import {RequestError, Status} from '../protocol/status.js';
import type {Credentials} from './dial.js';
import {readKey} from './shared-key.js';

/**
 * Who is asking. The `owner` comes by the private socket, `machine` over TCP from this machine, and a `peer` from
 * another that was let in. An `unauthenticated` caller may only send a stream that this node's console asked it for.
 */
export type Rights = 'owner' | 'machine' | 'peer' | 'unauthenticated';

/** Decides whom a node serves. */
export class Access {
	readonly mode: AccessMode;
	readonly credentials: Credentials;
	/** The addresses that each stream is expected from. */
	readonly expected = new Map<number, string[]>();

	constructor(config: Config) {
		const key = readKey(config['access.key_file']) ?? '';
		this.credentials = {key, clearPeers: config['access.clear_peers']};
		this.mode = config['access.open'] ? 'open' : key ? 'key' : 'default';
	}

	rightsOf(host: string, hasKey: boolean): Rights {
		if (isThisMachine(host)) return 'machine';
		return hasKey || this.mode === 'open' ? 'peer' : 'unauthenticated';
	}

	expect(streamId: number, hosts: string[]): void {
		this.expected.set(streamId, [...new Set([...(this.expected.get(streamId) ?? []), ...hosts])]);
	}

	forget(streamId: number, hosts: string[]): void {
		const others = this.expected.get(streamId)?.filter(host => !hosts.includes(host)) ?? [];
		if (others.length > 0) this.expected.set(streamId, others);
		else this.expected.delete(streamId);
	}

	/** Whether an unauthenticated caller was asked to send this stream, or with no id any stream. */
	expects(host: string, streamId?: number): boolean {
		// What was expected before there was a key must not stay a way past it.
		if (this.mode === 'key' && this.credentials.clearPeers.length === 0) return false;
		if (streamId !== undefined) return this.expected.get(streamId)?.includes(host) ?? false;
		return [...this.expected.values()].some(hosts => hosts.includes(host));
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
