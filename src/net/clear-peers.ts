import net from 'node:net';
import {toAddress} from '../base/address.js';

const lookUpEveryMs = 5000;

/** The machines in `access.clear_peers`, by the IP addresses that their connections come from. */
export class ClearPeers {
	readonly #addressesByHost = new Map<string, string[]>();
	#nextLookUpAt = 0;

	/** Each entry is HOST or HOST:PORT. The port is where that peer listens, and says nothing about a caller. */
	constructor(entries: string[]) {
		for (const host of entries.map(entry => toAddress(entry)?.host ?? entry)) this.#addressesByHost.set(host, [host]);
	}

	/** An address that is not known starts a look-up, so a peer that is listed by name gets in when it tries again. */
	has(address: string): boolean {
		for (const addresses of this.#addressesByHost.values()) if (addresses.includes(address)) return true;
		this.lookUp();
		return false;
	}

	/** Finds the addresses of the peers that are listed by name, in the background. */
	lookUp(): void {
		if (performance.now() < this.#nextLookUpAt) return;
		this.#nextLookUpAt = Infinity;
		const names = [...this.#addressesByHost.keys()].filter(host => !net.isIP(host));
		const lookUps = names.map(async name => {
			const found = await (await import('node:dns/promises')).lookup(name, {all: true});
			this.#addressesByHost.set(
				name,
				found.map(({address}) => address),
			);
		});
		void Promise.allSettled(lookUps).then(() => (this.#nextLookUpAt = performance.now() + lookUpEveryMs));
	}
}
