import {reasonOf} from '../../base/errors.js';
import type {Resource} from '../../base/reconciler.js';
import {attachAs, type Rendition} from '../../media/conversion.js';
import {Capture, type Claim} from '../../media/source-stream.js';
import type {Output} from '../../media/stream.js';
import type {VideoNode} from '../video-node.js';
import {findSource} from './kinds.js';
import type {SourceHandle, SourceQuery} from './source-kind.js';

export type TapOptions = SourceQuery & {
	rendition: Rendition;
	/** Unless given, the device is held for as long as the tap lasts. */
	holdsDevice?: () => boolean;
	found?: (handle: SourceHandle) => void;
};

/** All that a node captures. Each source is opened once, however many outputs it has. */
export class Captures {
	readonly #byKey = new Map<string, Capture>();
	readonly #closing = new Map<string, Promise<void>>();

	constructor(private readonly node: VideoNode) {}

	/** Throws if a source can never be had. One that is merely absent passes. */
	async check(query: SourceQuery): Promise<void> {
		await findSource(query, this.node);
	}

	/** Feeds an output from a source, as soon as that exists. Gives the function that ends it. */
	tap(options: TapOptions, output: Output): () => Promise<void> {
		let release: (() => Promise<void>) | undefined;
		const find = async (): Promise<void> => {
			const handle = await findSource(options, this.node).catch(reasonOf);
			if (typeof handle === 'string') {
				output.changed?.({state: 'waiting', reason: handle});
				throw new Error(handle);
			}

			await this.#closing.get(this.#keyOf(handle));
			options.found?.(handle);
			release = this.#claim(handle, options, output);
		};

		const resource: Resource<'missing' | 'found'> = this.node.reconciler.add({
			name: `source ${options.name}`,
			rest: 'missing',
			wanted: () => 'found',
			transitions: [
				{from: 'missing', to: 'found', run: find},
				{from: 'found', to: 'missing', run: async () => release?.()},
			],
		});
		return async () => resource.retire();
	}

	/** A camera's id changes when another with the same serial number appears, and its capture must still be shared. */
	#keyOf({key, isCamera}: SourceHandle): string {
		const aliases = isCamera ? this.node.devices.find(key)?.aliases : undefined;
		return aliases?.find(alias => this.#byKey.has(alias) || this.#closing.has(alias)) ?? key;
	}

	#claim(handle: SourceHandle, {mode, rendition, holdsDevice}: TapOptions, output: Output): () => Promise<void> {
		const key = this.#keyOf(handle);
		const capture = this.#byKey.get(key) ?? new Capture(handle, this.node);
		const claim: Claim = {mode, holdsDevice: holdsDevice ?? (() => true)};
		this.#byKey.set(key, capture);
		capture.claims.add(claim);
		const detach = attachAs(capture.stream, rendition, output);
		return async () => {
			detach();
			capture.claims.delete(claim);
			if (capture.claims.size > 0) return;
			this.#byKey.delete(key);
			// The next capture of this device must wait, or it would find it busy.
			const closing = capture.resource.retire();
			this.#closing.set(key, closing);
			await closing;
			this.#closing.delete(key);
		};
	}
}
