import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../../base/errors.js';
import {Frame, type Track} from '../../../media/frame.js';
import {picturesFrom} from '../../../media/pictures-from.js';
import {readFileSound, withSound} from '../../../media/sound/file-sound.js';
import {SoundFrame} from '../../../media/sound/frame.js';
import {tellingAs} from '../../../media/sound/news.js';
import type {Source, SourceListener} from '../../../media/source.js';

/** A picture that stands is sent again this often, for new viewers and for the watchdog. */
const repeatMs = 250;
/** Where a recording has a longer gap, playing goes on after this. */
const longestGapMs = 2000;

/** Plays a recording once, as single pictures. While paused, and at the end, it repeats the picture that it is at. */
export class Player implements Source {
	readonly patienceMs = 8000;
	isPaused = false;
	positionMs = 0;
	#hasEnded = false;
	#listener: SourceListener | undefined;
	#shown: Frame | undefined;
	#repeating: NodeJS.Timeout | undefined;
	#abort = new AbortController();

	/** @param locate Gives the file. It is asked at each start, since a link may have taken its place. */
	constructor(
		private readonly name: string,
		private readonly locate: () => Promise<string>,
	) {}

	get isStarted(): boolean {
		return this.#listener !== undefined;
	}

	steer(isPaused = this.isPaused, positionMs?: number): void {
		if (isPaused === this.isPaused && positionMs === undefined) return;
		this.positionMs = positionMs ?? (this.#hasEnded ? 0 : this.positionMs);
		this.isPaused = isPaused;
		this.#restart();
	}

	async open(): Promise<Track[]> {
		return [];
	}

	async start(listener: SourceListener): Promise<void> {
		this.#listener = listener;
		this.#repeating = setInterval(() => this.#shown && this.#show(this.#shown), repeatMs);
		this.#restart();
	}

	async stop(): Promise<void> {
		clearInterval(this.#repeating);
		this.#abort.abort();
		this.#listener = this.#shown = undefined;
	}

	/** The next viewer starts at the beginning. */
	async close(): Promise<void> {
		this.isPaused = false;
		this.positionMs = 0;
	}

	#restart(): void {
		this.#abort.abort();
		this.#hasEnded = false;
		const {signal} = (this.#abort = new AbortController());
		if (!this.#listener) return;
		this.#play(signal).catch(
			(error: unknown) => signal.aborted || this.#listener?.lost(`${this.name}: ${reasonOf(error)}`),
		);
	}

	async #play(signal: AbortSignal): Promise<void> {
		let dueAt: number | undefined;
		const [file, tell] = [await this.locate(), this.#listener?.sound];
		const pictures = picturesFrom(file, this.positionMs, signal);
		const sound = readFileSound(file, signal, {fromMs: this.positionMs});
		for await (const frame of tell && !this.isPaused
			? withSound(pictures, sound, tellingAs(this.name, tell))
			: pictures) {
			const now = performance.now();
			const stepMs = Math.min(frame.pts - this.positionMs, longestGapMs);
			// A slow disk or decoder makes it play slowly, and not in spurts.
			dueAt = dueAt === undefined ? now : Math.max(dueAt + stepMs, now - repeatMs);
			if (dueAt > now) await delay(dueAt - now, undefined, {signal});
			signal.throwIfAborted();
			this.positionMs = frame.pts;
			if (frame instanceof SoundFrame) tell!({frame: frame.at(dueAt)});
			else this.#show(frame, dueAt);
			if (this.isPaused) return;
		}

		signal.throwIfAborted();
		if (!this.#shown) throw new Error('it holds no picture there');
		this.isPaused = this.#hasEnded = true;
	}

	#show(frame: Frame, pts?: number): void {
		this.#shown = frame;
		this.#repeating?.refresh();
		this.#listener?.frame(new Frame(frame.data, frame.track, {pts}));
	}
}
