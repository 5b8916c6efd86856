import {randomBytes} from 'node:crypto';
import {soundPayload} from '../../../media/containers/rtp.js';
import type {Frame, Track} from '../../../media/frame.js';
import type {MemoryBudget} from '../../../media/memory-budget.js';
import {Reader, type Sink} from '../../../media/reader.js';
import type {SoundFrame} from '../../../media/sound/frame.js';
import {SoundReader} from '../../../media/sound/reader.js';
import {liveFillMs, SoundTimeline} from '../../../media/sound/timeline.js';
import {awaitingFirstFrame} from '../../../media/status.js';
import {Codec} from '../../../protocol/formats.js';
import {Refusal} from '../../core/viewers/refusal.js';
import {RtspTrack} from './track.js';
import type {Transport} from './transports.js';
import type {Presentation} from './url.js';

/** Recorders commonly give up on a request after 10 s, and the reason should reach them first. */
const trackTimeoutMs = 8000;

/** One player's video and sound, from its first request on. Until PLAY it keeps the source running, and sends nothing. */
export class RtspSession implements Sink {
	readonly id = randomBytes(8).toString('hex');
	readonly reader: Reader;
	readonly soundReader: SoundReader | undefined;
	readonly video: RtspTrack;
	/** Set if the player was told of sound. */
	sound: {rtp: RtspTrack; track: Track; timeline?: SoundTimeline} | undefined;
	readonly #nodeName: string;
	isPlaying = false;
	hasPlayed = false;
	/** The codec that the player was told of. */
	#codec: number | undefined;
	#checkedSequence = 0;
	#onChange: (() => void) | undefined;

	/** @param onUnplayable Hears why the session cannot go on. */
	constructor(
		readonly presentation: Presentation,
		{nodeName, budget, isForPeer}: {nodeName: string; budget: MemoryBudget; isForPeer: boolean},
		private readonly onUnplayable: (reason: string) => void,
	) {
		const soundSink = {
			write: (frame: SoundFrame) => this.#writeSound(frame),
			isReady: () => !this.isPlaying || (this.sound?.rtp.transport?.isReady() ?? true),
		};
		this.soundReader = presentation.wanted.isMuted ? undefined : new SoundReader(soundSink, budget, {isForPeer});
		this.reader = new Reader(this, budget, {sound: this.soundReader});
		this.video = new RtspTrack(presentation.trackUrl, nodeName);
		this.#nodeName = nodeName;
	}

	/** The transport of the first track that has been set up. */
	get transport(): Transport | undefined {
		return this.video.transport ?? this.sound?.rtp.transport;
	}

	/** Waits for the track to describe. Throws if there is no video. */
	async track(): Promise<Track> {
		if (!this.#liveTrack()?.config) {
			await new Promise<void>(resolve => {
				const timer = setTimeout(resolve, trackTimeoutMs).unref();
				this.#onChange = () => {
					if (!this.#liveTrack()?.config) return;
					clearTimeout(timer);
					resolve();
				};
			});
		}

		// With key frames far apart there may be no parameter sets yet. The player then finds them in the stream.
		const track = this.#liveTrack();
		if (!track)
			throw new Refusal(503, `there is no video: ${this.reader.status.reason || awaitingFirstFrame}`, {
				'Retry-After': '2',
			});
		this.#codec = track.format.codec;
		const sound = this.soundReader?.track;
		this.sound ??= sound && {
			track: sound,
			rtp: new RtspTrack(this.presentation.soundUrl, this.#nodeName, soundPayload(sound.format.sound!)),
		};
		return track;
	}

	/** The headers that tell a player where the video will start. */
	position(): Record<string, string> {
		const now = performance.now();
		return {
			Range: `npt=${(this.video.sender.elapsedAt(now) / 1000).toFixed(3)}-`,
			'RTP-Info': [this.video, this.sound?.rtp].flatMap(each => (each?.transport ? each.position(now) : [])).join(),
		};
	}

	play(): void {
		if (this.isPlaying) return;
		// The current GOP comes without its sound, which puts GStreamer and mpv out of step.
		const {start = this.sound?.rtp.transport ? 'next' : 'now'} = this.presentation;
		// After a pause, that GOP may hold frames that the player has had.
		if (this.hasPlayed || start === 'next') this.reader.queue.skip();
		else this.reader.restart();
		this.isPlaying = this.hasPlayed = true;
	}

	pause(): void {
		this.isPlaying = false;
		this.reader.resume();
		this.soundReader?.resume();
	}

	/** The reader stays open, and keeps its source running. */
	end(): void {
		this.pause();
		for (const each of [this.video, this.sound?.rtp]) each?.end(this.hasPlayed);
	}

	/** Whether the player has been sent a frame since the last call, or could be sent one now. */
	takesVideo(): boolean {
		const before = this.#checkedSequence;
		this.#checkedSequence = this.video.sender.sequence;
		return before !== this.#checkedSequence || this.isReady();
	}

	isReady(): boolean {
		return !this.isPlaying || (this.video.transport?.isReady() ?? true);
	}

	write(frame: Frame): Promise<boolean> | void {
		if (!this.isPlaying) return;
		if (frame.format.codec !== (this.#codec ??= frame.format.codec)) return this.onUnplayable('the codec has changed');
		this.video.sender.firstPts ??= frame.pts;
		return this.video.send(frame);
	}

	changed(): void {
		this.#onChange?.();
	}

	/** Both tracks count from the first picture, as RTP-Info has said that they would. */
	#writeSound(frame: SoundFrame): void {
		const {sound} = this;
		const start = this.video.sender.firstPts;
		if (!this.isPlaying || !sound?.rtp.transport || start === undefined) return;
		if (frame.track !== sound.track) return this.onUnplayable('the format of the sound has changed');
		sound.rtp.sender.firstPts = start;
		sound.timeline ??= new SoundTimeline(sound.track, start, liveFillMs);
		for (const each of sound.timeline.place(frame)) void sound.rtp.send(each);
	}

	#liveTrack(): Track | undefined {
		const {state, tracks} = this.reader.status;
		const isCarried = ({format}: Track): boolean => format.codec === Codec.h264 || format.codec === Codec.h265;
		return state === 'live' ? tracks?.find(isCarried) : undefined;
	}
}
