import {Codec, nameOf, sameFormat} from '../../../protocol/formats.js';
import {editAt} from '../../edit.js';
import {Frame, videoTrack, type Track} from '../../frame.js';
import {canEncode, type Rendition} from '../../rendition.js';
import type {Converter, ConverterListener} from '../converter.js';
import {convertOnWorker, isWorkerFree, poolSize, recycle, whenWorkerIsFree, type Outcome} from './pool.js';

/** Converts frames that stand alone, several at a time, and delivers them in order. */
export class PoolConverter implements Converter {
	#lastDelivery: Promise<void> = Promise.resolve();
	#running = 0;
	#isClosed = false;
	#track: Track | undefined;

	constructor(
		private readonly rendition: Rendition,
		private readonly listener: ConverterListener,
	) {}

	isReady(): boolean {
		// Frames that are done wait for earlier ones, so their number needs a bound too.
		if (this.#running > poolSize) return false;
		if (!isWorkerFree()) whenWorkerIsFree(this.#wake);
		return isWorkerFree();
	}

	write(frame: Frame): void {
		const {pts} = frame;
		const {codec, edit} = this.rendition;
		if (!canEncode(codec)) {
			return this.listener.drop(
				`frames cannot be converted to ${nameOf(Codec, codec)}. Use mjpeg, h264, qoi, raw or zstd`,
			);
		}

		this.#running++;
		const converted = convertOnWorker(frame, {...this.rendition, edit: edit && editAt(edit, frame.capturedAt)});
		this.#lastDelivery = this.#lastDelivery.then(async () => this.#deliver(await converted, pts));
	}

	close(): void {
		this.#isClosed = true;
	}

	readonly #wake = (): void => void (this.#isClosed || this.listener.ready());

	#deliver(outcome: Outcome, pts: number): void {
		this.#running--;
		if (this.#isClosed) return;
		if ('failure' in outcome) {
			this.listener.drop(outcome.failure);
		} else {
			if (!this.#track || !sameFormat(this.#track.format, outcome.format)) this.#track = videoTrack(outcome.format);
			this.listener.frame(new Frame(outcome.data, this.#track, {pts, isBorrowed: true}));
			recycle(outcome.data.buffer);
		}

		this.#wake();
	}
}
