import {DelayLine} from '../../../../media/delay-line.js';
import type {Frame, Track} from '../../../../media/frame.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import type {SoundFrame} from '../../../../media/sound/frame.js';
import {Playout} from '../../../../media/sound/playout.js';
import type {SoundSink} from '../../../../media/sound/reader.js';
import {liveFillMs, SoundTimeline} from '../../../../media/sound/timeline.js';
import type {Order} from './messages.js';

/** Older pictures are a GOP that is being replayed. */
const longestDelayMs = 500;
/** Pictures wait in their reader, which skips to the next key frame after a second. */
const longestHoldMs = 900;

/**
 * Hands sound to the WebRTC process. Its library reports each frame as captured when it was sent, and the browser keeps
 * step by those reports. So sound and pictures go out at the same age, which is that of the slower.
 */
export class WhepSoundSender implements SoundSink {
	readonly #line: DelayLine<SoundFrame>;
	readonly #timeline: SoundTimeline;
	readonly #playout = new Playout();
	#pictureAgeMs = 0;

	constructor(track: Track, budget: MemoryBudget, send: (order: Order) => void) {
		this.#timeline = new SoundTimeline(track, 0, liveFillMs);
		this.#line = new DelayLine(
			budget,
			() => Math.max(this.#pictureAgeMs, this.#soundAgeMs),
			({data, pts}) => send({sound: data, time: pts}),
		);
	}

	/** Gives how long the picture must wait for its sound. */
	notePicture({pts}: Frame): number {
		const ageMs = performance.now() - pts;
		// So the lag is forgotten once the sound has stopped.
		this.#playout.need(0);
		if (ageMs < longestDelayMs) this.#pictureAgeMs += (ageMs - this.#pictureAgeMs) / 20;
		return Math.min(this.#soundAgeMs - ageMs, longestHoldMs);
	}

	write(frame: SoundFrame): void {
		this.#playout.need(performance.now() - frame.pts);
		for (const each of this.#timeline.place(frame)) this.#line.push(each);
	}

	close(): void {
		this.#line.clear();
	}

	get #soundAgeMs(): number {
		return Math.min(this.#playout.lagMs, longestHoldMs);
	}
}
