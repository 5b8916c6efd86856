import type {StreamStats} from '../protocol/state.js';

type Mark = {time: number; frames: number; bytes: number};

const windowMs = 2000;
const markEveryMs = 250;

/** Counts frames and bytes, and gives their rates over the last two seconds. It needs no timer. */
export class RateMeter {
	frames = 0;
	bytes = 0;
	#lastTime = 0;
	#marks: Mark[] = [];

	add(bytes: number, now: number = performance.now()): void {
		if (this.#hasStopped(now)) this.#marks = [];
		this.frames++;
		this.bytes += bytes;
		this.#lastTime = now;
		if (now - (this.#marks.at(-1)?.time ?? -Infinity) < markEveryMs) return;
		this.#marks.push({time: now, frames: this.frames, bytes: this.bytes});
		while (this.#marks.length > 2 && now - this.#marks[0]!.time > windowMs) this.#marks.shift();
	}

	read(now: number = performance.now()): Pick<StreamStats, 'fps' | 'mbps' | 'frames' | 'bytes'> {
		const {frames, bytes} = this;
		const [first] = this.#marks;
		if (!first || first.frames === frames || this.#hasStopped(now)) return {fps: 0, mbps: 0, frames, bytes};
		// Measuring from frame to frame keeps a steady source's figure steady, wherever the window's edges fall.
		const spanMs = this.#lastTime - first.time;
		// Frames that have come in one burst tell no rate by themselves.
		const seconds = Math.max(spanMs < markEveryMs ? now - first.time : spanMs, spanMs, 1) / 1000;
		return {fps: (frames - first.frames) / seconds, mbps: ((bytes - first.bytes) * 8) / 1e6 / seconds, frames, bytes};
	}

	#hasStopped(now: number): boolean {
		const [first] = this.#marks;
		if (!first || first.frames === this.frames) return false;
		const interval = (this.#lastTime - first.time) / (this.frames - first.frames);
		return now - this.#lastTime > Math.max(1000, 2.5 * interval);
	}
}
