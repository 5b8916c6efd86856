import {reasonOf} from '../../../base/errors.js';
import {startTicker} from '../../../base/ticker.js';
import {CardClock} from '../../../media/sound/card-clock.js';
import {frameMs, samplesPerMs} from '../../../media/sound/frame.js';
import type {SourceListener} from '../../../media/source.js';
import type * as Alsa from '../../../native/alsa.js';

/** A device that has this much at the moment of its start makes samples on demand, as ALSA's `file` plug-in does. */
const clocklessSamples = 100 * samplesPerMs;

const explain = (name: string, error: unknown): string => `microphone ${name}: ${reasonOf(error)}`;

/** Captures from an ALSA device, from its opening until it is closed or lost. */
export class Capture {
	/** Throws an error that names the device and the cause. */
	static async open(name: string): Promise<Capture> {
		const {Pcm, Overrun} = await import('../../../native/alsa.js');
		let pcm: Alsa.Pcm | undefined;
		try {
			pcm = await Pcm.open(name, 'capture');
			const capture = new Capture(name, pcm, Overrun);
			await capture.#begin();
			capture.#stopTicker = startTicker(frameMs, () => capture.#tick());
			return capture;
		} catch (error) {
			await pcm?.close();
			throw new Error(explain(name, error), {cause: error});
		}
	}

	readonly listeners = new Set<SourceListener>();
	/** Why it gives no more. */
	loss = '';
	readonly #clock = new CardClock();
	/** For a device with no clock: the time up to which it has been read. */
	#readUntil: number | undefined;
	#stopTicker: (() => void) | undefined;
	#recovery: Promise<void> | undefined;
	#closing: Promise<void> | undefined;

	private constructor(
		private readonly name: string,
		private readonly pcm: Alsa.Pcm,
		private readonly Overrun: typeof Alsa.Overrun,
	) {}

	async close(): Promise<void> {
		this.#stopTicker?.();
		await this.#recovery;
		await (this.#closing ??= this.pcm.close());
	}

	async #begin(): Promise<void> {
		await this.pcm.prepare();
		this.pcm.start();
		this.#readUntil = this.pcm.available() > clocklessSamples ? performance.now() : undefined;
		this.#clock.restart();
	}

	#tick(): void {
		try {
			if (!this.#recovery) this.#read();
		} catch (error) {
			if (!(error instanceof this.Overrun)) return this.#lose(error);
			this.#recovery = this.#begin()
				.catch((failure: unknown) => this.#lose(failure))
				.finally(() => (this.#recovery = undefined));
		}
	}

	#read(): void {
		const available = this.pcm.available();
		const dueCount = Math.floor((performance.now() - (this.#readUntil ?? -Infinity)) * samplesPerMs);
		const count = Math.min(available, dueCount);
		if (count === 0) return;
		const samples = this.pcm.read(count);
		if (this.#readUntil !== undefined) this.#readUntil += samples.length / 2 / samplesPerMs;
		const unreadMs = this.#readUntil === undefined ? this.pcm.delay() / samplesPerMs : 0;
		for (const frame of this.#clock.push(samples, this.#readUntil ?? performance.now() - unreadMs))
			for (const listener of this.listeners) listener.frame(frame);
	}

	#lose(error: unknown): void {
		// A name that is idle would keep the device busy.
		void this.close();
		this.loss = explain(this.name, error);
		for (const listener of this.listeners) listener.lost(this.loss);
	}
}
