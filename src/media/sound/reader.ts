import {SoundCodec, type SoundStats} from '../../protocol/sound.js';
import type {Frame, Track} from '../frame.js';
import type {MemoryBudget} from '../memory-budget.js';
import {Reader, type Sink} from '../reader.js';
import {isProblem, type StreamStatus} from '../status.js';
import {frameMs, type SoundFrame} from './frame.js';
import {LevelMeter} from './level.js';

export type SoundSink = Omit<Sink, 'write'> & {write(frame: SoundFrame): void};

export type SoundOptions = {
	/** The codecs that the sink takes. Other sound is converted to the first. All but PCM, unless given. */
	takes?: readonly number[];
	/** The sound would reach another machine that has asked for it. */
	isForPeer?: boolean;
	/** About how much may wait. */
	queueSeconds?: number;
};

const codedSound = [SoundCodec.opus, SoundCodec.aac, SoundCodec.pcma, SoundCodec.pcmu];

/** On a pipe, above any priority that video can have. */
export const soundPriority = 256;

export const noneArrives = 'none arrives';
export const notOffered =
	'this node offers its microphones only to its own machine. To change that, set offer_microphones = on in its [sound] section';

/** For a reader whose frames are fetched with `takeUntil`. */
export const fetched: SoundSink = {write() {}, isReady: () => false};

/** Reads the sound of a stream. Give it to the video's reader as `sound`, and the two join and close together. */
export class SoundReader extends Reader {
	/** The end of the last frame that has come. */
	reached = -Infinity;
	readonly #level = new LevelMeter();
	readonly #isForPeer: boolean;
	#isWithheld = false;

	constructor(sink: SoundSink, budget: MemoryBudget, options: SoundOptions = {}) {
		const {takes: [codec = 0, ...alsoTakes] = codedSound, isForPeer = false, queueSeconds = 10} = options;
		const maxFrames = (1000 * queueSeconds) / frameMs;
		super(sink, budget, {rendition: {codec, alsoTakes}, policy: {maxFrames, maxBytes: Infinity, drop: 'oldest'}});
		this.#isForPeer = isForPeer;
	}

	/** Known before the first frame, and also while a microphone is away. Absent for a stream without sound. */
	get track(): Track | undefined {
		return this.status.tracks?.[0];
	}

	/** Why there is no sound, though some was asked for. */
	get problem(): string {
		return isProblem(this.status.reason) ? this.status.reason : '';
	}

	/** How far sound may lag behind its picture before silence takes its place. */
	get patienceMs(): number {
		return this.status.state === 'live' ? 1500 : 200;
	}

	/** Takes the waiting frames that start before a time. */
	takeUntil(time: number): SoundFrame[] {
		const frames: Frame[] = [];
		while (this.queue.first && this.queue.first.pts <= time) frames.push(this.queue.shift()!);
		return frames as SoundFrame[];
	}

	soundStats(): SoundStats | undefined {
		const {track, problem} = this;
		if (!track && !problem) return undefined;
		const reason = problem || (this.#level.isFed() ? '' : noneArrives);
		return {codec: track?.format.codec ?? 0, reason, level: reason ? undefined : this.#level.read()};
	}

	override push(frame: Frame, now: number = performance.now()): void {
		if (this.#isWithheld) return;
		this.reached = frame.pts + (frame as SoundFrame).durationMs;
		this.#level.add(frame as SoundFrame, now);
		super.push(frame, now);
	}

	override changed(status: StreamStatus): void {
		this.#isWithheld = this.#isForPeer && status.isPrivate === true;
		super.changed(this.#isWithheld ? {state: 'waiting', reason: notOffered} : status);
	}
}
