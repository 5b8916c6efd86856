import {isInterCoded} from '../protocol/formats.js';
import {createConverter} from './convert/converter.js';
import type {Frame} from './frame.js';
import {convertedFormat, needsConversion, type Encoding} from './rendition.js';
import {Stream, type Output, type StreamStatus} from './stream.js';

/** The shape in which an output wants a stream. */
export type Rendition = Encoding & {maxFps?: number};

/** Frames as they are, but for camera layouts that the wire cannot carry. */
export const asItIs: Rendition = {codec: 0};

const warmUpMs = 500;

/** One stream in another shape. Frames that have it already pass straight through. */
class Conversion implements Output {
	readonly stream = new Stream();
	readonly detach: () => void;
	#converter: ReturnType<typeof createConverter> | undefined;
	#upstream!: StreamStatus;
	#isFailing = false;
	#lastGoodAt = 0;
	#nextDueAt = 0;
	#firstGoodAt = Infinity;

	constructor(
		source: Stream,
		private readonly rendition: Rendition,
	) {
		const detach = source.attach(this);
		this.detach = () => {
			detach();
			this.#converter?.close();
		};
	}

	write(frame: Frame): void {
		const isConverted = needsConversion(frame.format, this.rendition);
		// A coded stream needs every frame, so it is thinned only once it is decoded.
		const isInter = isInterCoded(frame.format);
		if (!isInter && ((isConverted && !this.stream.isReady()) || !this.#isDue(frame))) return;
		if (!isConverted) return this.stream.write(frame);
		this.#converter ??= createConverter(this.rendition, {
			frame: converted => this.#deliver(converted),
			drop: reason => this.#drop(reason),
		});
		this.#converter.push(frame);
	}

	changed(status: StreamStatus): void {
		const {format, sourceFormat = format} = status;
		const isConverted = format && needsConversion(format, this.rendition);
		this.#upstream = status;
		this.#isFailing = false;
		this.stream.changed({
			...status,
			sourceFormat,
			format: isConverted ? convertedFormat(format, this.rendition) : format,
		});
	}

	missed(): void {
		this.stream.missed();
	}

	wantsFrames(): boolean {
		return this.stream.wantsFrames();
	}

	isReady(): boolean {
		return this.stream.isReady();
	}

	#deliver(frame: Frame): void {
		this.#lastGoodAt = performance.now();
		this.#firstGoodAt = Math.min(this.#firstGoodAt, this.#lastGoodAt);
		if (this.#isFailing) this.changed(this.#upstream);
		const {format} = this.#upstream;
		if (!format || !isInterCoded(format) || isInterCoded(frame.format) || this.#isDue(frame)) this.stream.write(frame);
	}

	#drop(reason: string): void {
		// Frames that pass while the workers start only make the stream begin a little later.
		if (reason || performance.now() - this.#firstGoodAt > warmUpMs) this.stream.missed();
		if (!reason || performance.now() - this.#lastGoodAt < 1000) return;
		this.#isFailing = true;
		this.stream.update({state: 'waiting', reason});
	}

	#isDue({time}: Frame): boolean {
		if (!this.rendition.maxFps) return true;
		const interval = 1000 / this.rendition.maxFps;
		// The slack keeps jitter from dropping frames of a source that runs at the very limit.
		if (time < this.#nextDueAt - interval / 4) return false;
		this.#nextDueAt = Math.max(this.#nextDueAt + interval, time + interval / 2);
		return true;
	}
}

const conversions = new WeakMap<Stream, Map<string, Conversion>>();

/** Attaches an output that wants a certain shape. Outputs that want the same one share the work. */
export function attachAs(stream: Stream, rendition: Rendition, output: Output): () => void {
	const {codec, pixelFormat, width, height, exactSize, quality, maxFps} = rendition;
	const key = [codec, pixelFormat, width, height, exactSize, quality, maxFps].map(part => Number(part ?? 0)).join();
	const known = conversions.get(stream) ?? new Map<string, Conversion>();
	const conversion = known.get(key) ?? new Conversion(stream, rendition);
	conversions.set(stream, known.set(key, conversion));
	const detach = conversion.stream.attach(output);
	return () => {
		detach();
		if (conversion.stream.outputCount > 0 || known.get(key) !== conversion) return;
		conversion.detach();
		known.delete(key);
	};
}
