import {DelayLine} from '../../../../media/delay-line.js';
import type {Frame, Track} from '../../../../media/frame.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import type {SoundFrame} from '../../../../media/sound/frame.js';
import type {SoundSink} from '../../../../media/sound/reader.js';
import {liveFillMs, SoundTimeline} from '../../../../media/sound/timeline.js';
import type {Order} from './messages.js';

/** Older pictures are a GOP that is being replayed. */
const longestDelayMs = 500;

/**
 * Hands sound to the WebRTC process. Its library reports each frame as captured when it was sent, and the browser keeps
 * step by those reports. So sound is held until it is as old as the pictures are when they go out.
 */
export class WhepSoundSender implements SoundSink {
	readonly #line: DelayLine<SoundFrame>;
	readonly #timeline: SoundTimeline;
	#pictureAgeMs = 0;

	constructor(track: Track, budget: MemoryBudget, send: (order: Order) => void) {
		this.#timeline = new SoundTimeline(track, 0, liveFillMs);
		this.#line = new DelayLine(
			budget,
			() => this.#pictureAgeMs,
			({data, pts}) => send({sound: data, time: pts}),
		);
	}

	notePicture({pts}: Frame): void {
		const ageMs = performance.now() - pts;
		if (ageMs < longestDelayMs) this.#pictureAgeMs += (ageMs - this.#pictureAgeMs) / 20;
	}

	write(frame: SoundFrame): void {
		for (const each of this.#timeline.place(frame)) this.#line.push(each);
	}

	close(): void {
		this.#line.clear();
	}
}
