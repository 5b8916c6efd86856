import {randomBytes} from 'node:crypto';
import {RtpSender} from '../../../media/containers/rtp.js';
import type {Frame, Track} from '../../../media/frame.js';
import type {MemoryBudget} from '../../../media/memory-budget.js';
import {Reader, type Sink} from '../../../media/reader.js';
import {awaitingFirstFrame} from '../../../media/status.js';
import {Codec} from '../../../protocol/formats.js';
import {Refusal} from '../../core/viewers/refusal.js';
import type {Transport} from './transports.js';
import type {Presentation} from './url.js';

const reportEveryMs = 5000;
/** Recorders commonly give up on a request after 10 s, and the reason should reach them first. */
const trackTimeoutMs = 8000;

/** One player's video, from its first request on. Until PLAY it keeps the source running, and sends nothing. */
export class RtspSession implements Sink {
	readonly id = randomBytes(8).toString('hex');
	readonly reader: Reader;
	readonly sender: RtpSender;
	transport: Transport | undefined;
	isPlaying = false;
	hasPlayed = false;
	/** The codec that the player was told of. */
	#codec: number | undefined;
	#reportedAt = -Infinity;
	#checkedSequence = 0;
	#onChange: (() => void) | undefined;

	/** @param onUnplayable Hears why the session cannot go on. */
	constructor(
		readonly presentation: Presentation,
		{nodeName, budget}: {nodeName: string; budget: MemoryBudget},
		private readonly onUnplayable: (reason: string) => void,
	) {
		this.reader = new Reader(this, budget);
		this.sender = new RtpSender(nodeName);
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
		return track;
	}

	/** The headers that tell a player where the video will start. */
	position(): Record<string, string> {
		const {sender, presentation} = this;
		const now = performance.now();
		return {
			Range: `npt=${(sender.elapsedAt(now) / 1000).toFixed(3)}-`,
			'RTP-Info': `url=${presentation.trackUrl};seq=${sender.sequence};rtptime=${sender.timestampAt(now)}`,
		};
	}

	play(): void {
		if (this.isPlaying) return;
		// After a pause, the current GOP may hold frames that the player has had.
		if (this.hasPlayed || this.presentation.startsAtNextKeyFrame) this.reader.queue.skip();
		else this.reader.restart();
		this.isPlaying = this.hasPlayed = true;
	}

	pause(): void {
		this.isPlaying = false;
		this.reader.resume();
	}

	/** The reader stays open, and keeps its source running. */
	end(): void {
		const {transport} = this;
		this.pause();
		if (this.hasPlayed) transport?.sendReport(this.sender.report(transport.channels[1], true));
		transport?.close();
		this.transport = undefined;
	}

	/** Whether the player has been sent a frame since the last call, or could be sent one now. */
	takesVideo(): boolean {
		const before = this.#checkedSequence;
		this.#checkedSequence = this.sender.sequence;
		return before !== this.#checkedSequence || this.isReady();
	}

	isReady(): boolean {
		return !this.isPlaying || this.transport!.isReady();
	}

	write(frame: Frame): Promise<boolean> | void {
		if (!this.isPlaying) return;
		if (frame.format.codec !== (this.#codec ??= frame.format.codec)) return this.onUnplayable('the codec has changed');
		const {sender} = this;
		const transport = this.transport!;
		const sending = transport.send(sender.packetsOf(frame, transport.channels[0]), frame);
		const now = performance.now();
		if (now - this.#reportedAt >= reportEveryMs) {
			this.#reportedAt = now;
			transport.sendReport(sender.report(transport.channels[1]));
		}

		return sending;
	}

	changed(): void {
		this.#onChange?.();
	}

	#liveTrack(): Track | undefined {
		const {state, tracks} = this.reader.status;
		const isCarried = ({format}: Track): boolean => format.codec === Codec.h264 || format.codec === Codec.h265;
		return state === 'live' ? tracks?.find(isCarried) : undefined;
	}
}
