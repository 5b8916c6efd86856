import type {Packet} from '../../../media/convert/ffmpeg/packet-reader.js';

type Times = {pts: number; dts: number};

/** The offset follows frames that come early at this pace, and late frames at a fifth of it, so frames keep their spacing. */
const slew = 0.005;
/** A frame that seems this early, or frames that stay this late, show that the camera's clock has jumped. */
const jumpMs = 1000;
/** A backlog after a drop-out is worked off in less time than this. */
const longestLateMs = 3000;
/** ffmpeg lets no time step back. It gives the last time plus one tick instead, which is less than this. */
const tickMs = 1.5;
/** ffmpeg's decoding times are guesses for this many packets, when the first has no time. */
const guessedPackets = 16;
/** B-frames of cameras and x265 pass no more frames than this. */
const usualDepth = 4;

/**
 * ffmpeg loses the time of the first frame of RTP. With B-frames, its next decoding times are then too late, and it moves
 * up the frames that would be shown before those. Gives the function that undoes both, for one packet after another.
 */
export function startMender(): (packet: Packet) => Times {
	let start: {time: number; frameMs: number} | undefined;
	let count = 0;
	let moved = 0;
	let lastDts = NaN;
	return ({pts, dts, durationMs}) => {
		// RTP's times start at 0, and some versions of ffmpeg count decoding times from before that.
		if (count === 0 && pts === undefined) start = {time: Math.max(0, dts), frameMs: durationMs};
		// A server may also start its times elsewhere.
		if (count === 1 && start && Math.abs((pts ?? dts) - start.time) > jumpMs) start = undefined;
		const wasMoved = pts === dts && dts - lastDts < tickMs;
		lastDts = dts;
		if (++count > guessedPackets || !start?.frameMs) return {pts: pts ?? dts, dts};
		return {
			pts: wasMoved ? Math.min(dts, start.time + ++moved * start.frameMs) : (pts ?? Math.max(start.time, dts)),
			dts: Math.min(dts, start.time + (count - 1 - usualDepth) * start.frameMs),
		};
	};
}

/** Moves a camera's times to this process's clock. They keep their spacing, whatever the network does to the frames. */
export class CameraClock {
	#offset: number;
	#count = 0;
	#lastDts = -Infinity;
	#lateSince = Infinity;

	/** @param liveDts The camera's time of a frame that has only just come. */
	constructor(liveDts: number, now: number = performance.now()) {
		this.#offset = now - liveDts;
	}

	/** For sound, which keeps to the offset that the pictures have set. */
	localTime(time: number): number {
		return time + this.#offset;
	}

	localTimes({pts, dts}: Times, now: number = performance.now()): Times {
		const stepMs = this.#lastDts === -Infinity ? 0 : Math.max(0, dts - this.#lastDts);
		const lateMs = now - (dts + this.#offset);
		// After the camera's clock has stepped back, the times stand still until it has caught up.
		const isStuck = ++this.#count > guessedPackets && dts - this.#lastDts < tickMs && lateMs > 0;
		this.#lastDts = dts;
		this.#lateSince = lateMs > jumpMs ? Math.min(this.#lateSince, now) : Infinity;
		if (isStuck || lateMs < -jumpMs || now - this.#lateSince > longestLateMs) this.#offset += lateMs;
		else this.#offset += Math.min(Math.max(lateMs, -slew * stepMs), (slew / 5) * stepMs);
		return {pts: pts + this.#offset, dts: dts + this.#offset};
	}
}
