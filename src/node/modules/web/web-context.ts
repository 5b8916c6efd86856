import type {Controller} from '../../../controller/controller.js';
import type {Reader} from '../../../media/reader.js';
import type {NodeContext} from '../../core/module.js';
import {Refusal, whenOver, type Exchange} from './exchange.js';
import {PictureFinder} from './pictures/finder.js';

type Totals = {frames: number; bytes: number; drops: number; queuedFrames: number};

/** The counts of an HTTP server. Frames are counted by their readers, so sending one costs nothing here. */
class Traffic {
	clients = 0;
	snapshots = 0;
	/** How many requests were refused, by HTTP status. */
	readonly refusals = new Map<number, number>();
	readonly #readers = new Set<Reader>();
	readonly #ended: Totals = {frames: 0, bytes: 0, drops: 0, queuedFrames: 0};

	countRefusal(status: number): void {
		this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
	}

	add(reader: Reader): void {
		this.#readers.add(reader);
	}

	/** Keeps the counts of a reader that has closed. */
	remove(reader: Reader): void {
		if (this.#readers.delete(reader)) addTo(this.#ended, reader);
	}

	/** All that streaming clients have been sent, or have skipped. */
	totals(): Totals {
		return [...this.#readers].reduce(addTo, {...this.#ended});
	}
}

function addTo(totals: Totals, reader: Reader): Totals {
	const report = reader.counts();
	for (const key of Object.keys(totals) as Array<keyof Totals>) totals[key] += report[key];
	return totals;
}

export type WebNode = Pick<
	NodeContext,
	'config' | 'nonce' | 'events' | 'access' | 'budget' | 'devices' | 'streams' | 'peers' | 'state' | 'connect'
>;

/** What the routes of one HTTP server share. */
export class WebContext {
	readonly pictures: PictureFinder;
	readonly traffic = new Traffic();
	#controller: Promise<Controller> | undefined;
	#isClosed = false;

	constructor(readonly node: WebNode) {
		this.pictures = new PictureFinder(node, async () => this.controller());
	}

	/** The model of the network, with a peer's rights. A node that serves only its own pictures never loads it. */
	async controller(): Promise<Controller> {
		if (this.#isClosed) throw new Refusal(503, 'the node is stopping');
		this.#controller ??= this.#startController();
		return this.#controller;
	}

	/** Counts an exchange against the limit on clients until it is over. Throws if there is no room. */
	admit(exchange: Exchange, count = 1): void {
		const {traffic} = this;
		const limit = this.node.config['http.max_clients'];
		if (traffic.clients + count > limit) {
			const reason = `this node serves ${limit} clients at once, which is http.max_clients. Close one, or raise it.`;
			throw new Refusal(503, reason, {'Retry-After': '5'});
		}

		traffic.clients += count;
		whenOver(exchange, () => (traffic.clients -= count));
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		this.pictures.close();
		await this.#controller?.then(
			async controller => controller.close(),
			() => {},
		);
	}

	async #startController(): Promise<Controller> {
		const {node} = this;
		const {Controller} = await import('../../../controller/controller.js');
		const controller = new Controller({
			config: node.config,
			connectLocal: async () => node.connect('peer'),
			isLive: true,
			credentials: node.access.credentials,
		});
		try {
			await controller.start();
			return controller;
		} catch (error) {
			this.#controller = undefined;
			await controller.close();
			throw error;
		}
	}
}
