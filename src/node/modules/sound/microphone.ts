import {reasonOf} from '../../../base/errors.js';
import {startTicker} from '../../../base/ticker.js';
import {CardClock} from '../../../media/sound/card-clock.js';
import {frameMs, pcmTrack, samplesPerMs} from '../../../media/sound/frame.js';
import type {Source, SourceListener} from '../../../media/source.js';
import type {Pcm} from '../../../native/alsa.js';

/** A device that has this much at the moment of its start makes samples on demand, as ALSA's `file` plug-in does. */
const clocklessSamples = 100 * samplesPerMs;

/** Captures from an ALSA device. */
export class Microphone implements Source {
	#pcm: Pcm | undefined;
	#name = '';
	#stopTicker: (() => void) | undefined;
	#recovery: Promise<void> | undefined;

	/** @param locate Gives the device's ALSA name at each open, or throws why there is none. */
	constructor(private readonly locate: () => Promise<string>) {}

	async open(): ReturnType<Source['open']> {
		const {Pcm} = await import('../../../native/alsa.js');
		this.#name = await this.locate();
		this.#pcm = await Pcm.open(this.#name, 'capture').catch((error: unknown) => {
			throw new Error(this.#explain(error), {cause: error});
		});
		return [pcmTrack];
	}

	async start(listener: SourceListener): Promise<void> {
		const {Overrun} = await import('../../../native/alsa.js');
		const [pcm, clock] = [this.#pcm!, new CardClock()];
		/** For a device with no clock: the time up to which it has been read. */
		let readUntil: number | undefined;
		const begin = async (): Promise<void> => {
			await pcm.prepare();
			pcm.start();
			readUntil = pcm.available() > clocklessSamples ? performance.now() : undefined;
			clock.restart();
		};

		const read = (): void => {
			const available = pcm.available();
			const now = performance.now();
			const count = Math.min(available, Math.floor((now - (readUntil ?? -Infinity)) * samplesPerMs));
			if (count === 0) return;
			const samples = pcm.read(count);
			if (readUntil !== undefined) readUntil += samples.length / 2 / samplesPerMs;
			const unreadMs = readUntil === undefined ? pcm.delay() / samplesPerMs : 0;
			for (const frame of clock.push(samples, readUntil ?? performance.now() - unreadMs)) listener.frame(frame);
		};

		const lose = (error: unknown): void => {
			this.#stopTicker?.();
			listener.lost(this.#explain(error));
		};

		await begin().catch((error: unknown) => {
			throw new Error(this.#explain(error), {cause: error});
		});
		this.#stopTicker = startTicker(frameMs, () => {
			try {
				if (!this.#recovery) read();
			} catch (error) {
				if (!(error instanceof Overrun)) return lose(error);
				this.#recovery = begin()
					.catch(lose)
					.finally(() => (this.#recovery = undefined));
			}
		});
	}

	async stop(): Promise<void> {
		this.#stopTicker?.();
		await this.#recovery;
	}

	async close(): Promise<void> {
		await this.#pcm?.close();
		this.#pcm = undefined;
	}

	#explain(error: unknown): string {
		return `microphone ${this.#name}: ${reasonOf(error)}`;
	}
}
