import type {StreamStats} from '../protocol/state.js';
import type {Frame} from './frame.js';
import {RateMeter} from './rate-meter.js';
import type {FrameQueue} from './reader.js';

/** Takes one frame to where it goes. It says whether the frame arrived, and never rejects. */
export type Deliver = (frame: Frame) => Promise<boolean>;

/** Feeds a slow consumer, such as a file or a program, one frame at a time from its own queue. */
export class FramePump {
	readonly #meter = new RateMeter();
	#draining: Promise<void> | undefined;

	constructor(
		readonly queue: FrameQueue,
		private readonly deliver: Deliver,
	) {}

	write(frame: Frame): void {
		this.queue.push(frame);
		if (this.queue.length > 0) this.#draining ??= this.#drain();
	}

	/** Resolves when every frame written so far has been delivered or dropped. */
	async drained(): Promise<void> {
		await this.#draining;
	}

	report(): Pick<StreamStats, 'fps' | 'mbps' | 'frames' | 'bytes' | 'drops' | 'queuedFrames' | 'queuedBytes'> {
		return {...this.#meter.read(), ...this.queue.report()};
	}

	async #drain(): Promise<void> {
		for (let frame; (frame = this.queue.shift());) {
			if (await this.deliver(frame)) this.#meter.add(frame.data.length);
			else this.queue.drops++;
		}

		this.#draining = undefined;
	}
}
