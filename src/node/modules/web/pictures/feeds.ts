import type {Output} from '../../../../media/stream.js';
import {Refusal, whenOver, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import {Feed} from './feed.js';
import {UsualSource, type Wanted} from './subject.js';

/** Where a feed's frames come from. */
export type Supply = {
	/** Requests with the same key share a feed. */
	key: string;
	/** Throws if the frames can never be had. Else gives the function that ends them. */
	open(output: Output): Promise<() => Promise<void>>;
};

type Entry = {feed: Feed; opening: ReturnType<Supply['open']>; users: number; linger?: NodeJS.Timeout};

/** Feeds that nobody watches are kept for a while, but no more than this many. */
const maxLingering = 16;

/** The pictures that HTTP clients watch. Each is fetched once, for all who want the same. */
export class Feeds {
	readonly #entries = new Map<string, Entry>();
	readonly #usualSource = new UsualSource();
	#isClosed = false;

	constructor(private readonly web: WebContext) {}

	/** The feed of what is wanted, which runs until the exchange is over. */
	async join(wanted: Wanted, exchange: Exchange): Promise<Feed> {
		const supply = (wanted.node !== undefined && (await this.#remote(wanted.node, wanted))) || this.#local(wanted);
		if (this.#isClosed) throw new Refusal(503, 'the node is stopping');
		const {key} = supply;
		const entry = this.#entries.get(key) ?? this.#open(supply);
		entry.users++;
		clearTimeout(entry.linger);
		try {
			await entry.opening;
		} catch (error) {
			if (this.#entries.get(key) === entry) await this.#end(key);
			throw error;
		}

		whenOver(exchange, () => --entry.users === 0 && this.#linger(key, entry));
		return entry.feed;
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		await Promise.all([...this.#entries.keys()].map(async key => this.#end(key)));
	}

	#local({subject, cameraNumber, shape}: Wanted): Supply {
		const {node} = this.web;
		const configured = cameraNumber ? '' : node.config['http.source'];
		const viewed = subject ?? (configured || this.#usualSource.pick(node.devices.tree().devices, cameraNumber));
		return {key: JSON.stringify([viewed, shape]), open: async output => node.view(viewed, 'peer', shape, output)};
	}

	async #remote(nodeWord: string, wanted: Wanted): Promise<Supply | undefined> {
		const {remoteSupply} = await import('./remote.js');
		return remoteSupply(this.web, nodeWord, wanted);
	}

	#open(supply: Supply): Entry {
		const feed = new Feed();
		const entry = {feed, opening: supply.open(feed), users: 0};
		this.#entries.set(supply.key, entry);
		return entry;
	}

	/** Some clients poll snapshots, and Mainsail reconnects every 10 s. Neither should restart the camera. */
	#linger(key: string, entry: Entry): void {
		if (this.#isClosed) return;
		entry.linger = setTimeout(() => void this.#end(key), this.web.node.config['http.linger_ms']);
		const unwatched = [...this.#entries].filter(([, {users}]) => users === 0);
		for (const [oldKey] of unwatched.slice(0, -maxLingering)) void this.#end(oldKey);
	}

	async #end(key: string): Promise<void> {
		const {feed, opening, linger} = this.#entries.get(key)!;
		this.#entries.delete(key);
		clearTimeout(linger);
		const stop = await opening.catch(() => undefined);
		await stop?.();
		feed.close();
	}
}
