import {reasonOf} from '../base/errors.js';
import {frameIntervalMs} from '../protocol/formats.js';
import {Frame} from './frame.js';
import {SoundFrame} from './sound/frame.js';
import {tellingAs, type TellSound} from './sound/news.js';
import type {Source, SourceListener} from './source.js';
import {defaultRate} from './video-file.js';

/**
 * Gives a file's frames, with times that count from its start. The signal ends a wait for the next.
 * @param tell With it, the file's sound comes among the pictures.
 */
type ReadFrames = (signal: AbortSignal, tell?: TellSound) => AsyncGenerator<Frame>;

/** A disk may have to spin up. */
const patienceMs = 8000;
/** A longer gap in a recording is played as an interruption. */
const longestLiveGapMs = 5000;
/** Reading stops at whichever of these comes first. */
const readAhead = {ms: 2000, bytes: 2 ** 21, frames: 256};

/** Plays what `read` gives at its own pace, again and again. */
export function fileSource(name: string, read: ReadFrames): Source {
	let abort = new AbortController();
	let playing: Promise<void> | undefined;
	return {
		patienceMs,
		sound: 'own',
		async open() {
			try {
				for await (const {track} of read(AbortSignal.timeout(2 * patienceMs))) return [track];
			} catch (error) {
				throw new Error(`${name}: ${reasonOf(error)}`, {cause: error});
			}

			throw new Error(`${name} holds no picture. It must be JPEG, Matroska, MP4, MOV, AVI, H.264 or H.265.`);
		},
		async start(listener) {
			const {signal} = (abort = new AbortController());
			playing = play(name, read, listener, signal).catch((error: unknown) => {
				if (!signal.aborted) listener.lost(`${name}: ${reasonOf(error)}`);
			});
		},
		async stop() {
			abort.abort();
			await playing;
		},
		async close() {},
	};
}

async function play(name: string, read: ReadFrames, listener: SourceListener, signal: AbortSignal): Promise<void> {
	const pacer = new Pacer(name, listener, signal);
	/** How far the last sound is past the last picture. It is below 0 for sound that came late. */
	let soundMs = 0;
	for (let gapMs = 0; ;) {
		let [firstDts, lastDts] = [Infinity, NaN];
		let hasSound = false;
		try {
			for await (const frame of read(signal, listener.sound && tellingAs(name, listener.sound))) {
				signal.throwIfAborted();
				if (!(frame instanceof SoundFrame)) {
					// The step from the last frame back to the first takes as long as the one before it.
					gapMs = Number.isNaN(lastDts) ? gapMs || nominalGapMs(frame) : Math.max(0, frame.dts - lastDts);
					[firstDts, lastDts] = [Math.min(firstDts, frame.dts), frame.dts];
					pacer.add(frame, gapMs - soundMs);
					soundMs = 0;
				} else if (frame.pts >= firstDts) {
					pacer.add(frame, frame.pts - lastDts - soundMs);
					[soundMs, hasSound] = [frame.pts - lastDts, true];
				}

				// A run of reads costs far less than a read for each frame.
				if (pacer.fill >= 1) await pacer.drainedTo(0.25);
				signal.throwIfAborted();
			}
		} catch (error) {
			await pacer.drainedTo(0);
			throw error;
		}

		// A photo that is replaced then shows at its next start. With sound, what is left covers the start of the next ffmpeg.
		await pacer.drainedTo(hasSound ? 0.5 : 0);
		if (Number.isNaN(lastDts)) throw new Error('it holds no picture any more');
		signal.throwIfAborted();
	}
}

const nominalGapMs = ({format}: Frame): number => frameIntervalMs(format.fpsN ? format : defaultRate);

/** Holds the frames that have been read ahead, and hands each on when it is due. */
class Pacer {
	readonly #waiting: Array<{frame: Frame; gapMs: number}> = [];
	#waitingMs = 0;
	#waitingBytes = 0;
	#dueAt = performance.now();
	#timer: NodeJS.Timeout | undefined;
	#drain: {fill: number; resolve: () => void} | undefined;

	constructor(
		private readonly name: string,
		private readonly listener: SourceListener,
		signal: AbortSignal,
	) {
		signal.addEventListener('abort', () => {
			clearTimeout(this.#timer);
			this.#waiting.length = 0;
			this.#drain?.resolve();
		});
	}

	/** What waits, as a share of the most that should. */
	get fill(): number {
		const count = this.#waiting.length;
		return (
			count && Math.max(this.#waitingMs / readAhead.ms, this.#waitingBytes / readAhead.bytes, count / readAhead.frames)
		);
	}

	add(frame: Frame, gapMs: number): void {
		this.#waitingMs += gapMs;
		this.#waitingBytes += frame.data.length;
		if (this.#waiting.push({frame, gapMs}) === 1) this.#scheduleFirst();
	}

	async drainedTo(fill: number): Promise<void> {
		if (this.fill > fill) await new Promise<void>(resolve => (this.#drain = {fill, resolve}));
	}

	#scheduleFirst(): void {
		const {frame, gapMs} = this.#waiting[0]!;
		const now = performance.now();
		// Playback that has fallen behind slips, but only between GOPs, where that cannot reorder B-frames.
		this.#dueAt = Math.max(this.#dueAt + gapMs, frame.isKey && !frame.format.sound ? now - 250 : -Infinity);
		const liveUntil = now + Math.max(longestLiveGapMs, 2 * nominalGapMs(frame));
		if (this.#dueAt <= liveUntil) return this.#at(this.#dueAt, this.#deliverFirst);
		this.#at(liveUntil, () => {
			this.#at(this.#dueAt, this.#deliverFirst);
			this.listener.idle?.(`${this.name}: the recording has a gap of ${Math.round(gapMs / 1000)} s`);
		});
	}

	readonly #deliverFirst = (): void => {
		const {frame, gapMs} = this.#waiting.shift()!;
		const dts = this.#dueAt;
		this.#waitingMs -= gapMs;
		this.#waitingBytes -= frame.data.length;
		if (this.#waiting.length > 0) this.#scheduleFirst();
		if (this.#drain && this.fill <= this.#drain.fill) {
			this.#drain.resolve();
			this.#drain = undefined;
		}

		if (frame instanceof SoundFrame) return this.listener.sound!({frame: frame.at(dts)});
		this.listener.frame(
			new Frame(frame.data, frame.track, {pts: dts + frame.pts - frame.dts, dts, isKey: frame.isKey}),
		);
	};

	#at(time: number, step: () => void): void {
		const waitMs = Math.min(Math.max(0, Math.ceil(time - performance.now())), 2 ** 31 - 1);
		this.#timer = setTimeout(() => {
			try {
				step();
			} catch (error) {
				this.listener.lost(`${this.name}: ${reasonOf(error)}`);
			}
		}, waitMs);
	}
}
