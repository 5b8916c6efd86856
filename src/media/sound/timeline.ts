import type {Track} from '../frame.js';
import {frameMs, silence, type SoundFrame} from './frame.js';

/** A longer gap stays a gap. */
const longestFillMs = 60_000;
/** The same for RTP, whose players have played through a gap before its silence could reach them. */
export const liveFillMs = 200;
/** Sound must stay within 45 ms of its picture, however long its frames are. */
const mostSlackMs = 40;

/**
 * Lays frames end to end for one file or player. Most players count samples and ignore the times of sound, so each lost
 * frame would move the sound against the picture for good. Silence fills a gap, and a frame that overlaps is left out.
 */
export class SoundTimeline {
	readonly #silence: SoundFrame;
	#end: number | undefined;

	/** @param start The time of the first picture. Earlier sound is left out. */
	constructor(
		readonly track: Track,
		private readonly start: number,
		private readonly fillsUpToMs: number = longestFillMs,
	) {
		this.#silence = silence(track);
	}

	/** What to write for a frame. */
	place(frame: SoundFrame): SoundFrame[] {
		const {pts, durationMs, track} = frame;
		if (track !== this.track || (this.#end === undefined && pts < this.start)) return [];
		const stepMs = this.#silence.durationMs;
		this.#end ??= this.start + ((pts - this.start) % stepMs);
		// The slack keeps the jitter of clocks from costing frames.
		const slackMs = (lengthMs: number): number => Math.min(mostSlackMs, Math.max(frameMs - 1, 0.6 * lengthMs));
		if (this.#end - pts > slackMs(durationMs)) return [];
		const filling = pts - this.#end > slackMs(stepMs) ? this.fillUntil(pts + stepMs / 2, pts) : [];
		return [...filling, this.#append(frame)];
	}

	/**
	 * The silence that ends no later than a time, for sound that has stayed away.
	 * @param resumeAt Where to go on after a gap that is too long to fill.
	 */
	fillUntil(time: number, resumeAt: number = time): SoundFrame[] {
		const frames: SoundFrame[] = [];
		if (time - (this.#end ?? this.start) > this.fillsUpToMs) this.#end = resumeAt;
		while ((this.#end ?? this.start) + this.#silence.durationMs <= time) frames.push(this.#append(this.#silence));
		return frames;
	}

	#append(frame: SoundFrame): SoundFrame {
		const pts = this.#end ?? this.start;
		this.#end = pts + frame.durationMs;
		return frame.at(pts);
	}
}
