import {performance} from 'node:perf_hooks';
import {formatAddress, type Address} from '../../../base/address.js';
import type {Frame} from '../../../media/frame.js';
import type {Connection} from '../../../net/connection.js';
import type {ResumePoint} from '../../../protocol/base-commands.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import {sameFormat, type WireFormat} from '../../../protocol/formats.js';
import {
	encodeFrameHead,
	encodeMessage,
	resizeFrameHead,
	restampFrameHead,
	StreamEvent,
} from '../../../protocol/messages.js';
import {RequestError, Status} from '../../../protocol/status.js';
import {wrapSequenced} from './complete/sequenced-frame.js';
import type {Sequenced} from './complete/spool-file.js';

/** What STREAM_OPEN tells. `route` is a new array only when it has changed. */
export type Announcement = {format: WireFormat; route: number[]; originId: string};

/** What a receiver said to STREAM_OPEN. Silence and UNKNOWN_CMD are not a no. */
export type Answer = {refusal?: string; resume?: ResumePoint; isSilent?: boolean};

const answerTimeoutMs = 3000;
const greeted = new WeakSet<Connection>();

/** What one receiver has been told of one stream, and the messages that tell it more. */
export class FramedStream {
	#announced: Announcement | undefined;
	#isInterrupted = false;
	#isAnswering = false;
	#lastFrameTime = Infinity;
	/** One serves every frame, since a pipe takes the next only when the last has gone out. */
	#head: Buffer;
	#isTimed = false;

	/** @param target `queueId` asks the receiver for acknowledgements. */
	constructor(
		private readonly connection: Connection,
		private readonly target: Address & {streamId: number; queueId?: string},
		private readonly onAnswer: (answer: Answer) => void,
	) {
		this.#head = encodeFrameHead('videoFrame', {streamId: target.streamId}, 0);
	}

	/** Whether a refusal comes with its reason. Only a connection that has said hello is told why. */
	get hearsReasons(): boolean {
		return greeted.has(this.connection);
	}

	/** Sends STREAM_OPEN. The answer is also reported. */
	async open(announcement: Announcement, needsReason = false): Promise<Answer> {
		if (needsReason && !this.hearsReasons) {
			greeted.add(this.connection);
			this.connection.request('hello', {version: extensionVersion}).catch(() => {});
		}

		const answer = await this.#announce(announcement);
		this.onAnswer(answer);
		return answer;
	}

	/** The bytes that carry a frame. Whatever the receiver must hear first is sent now. */
	wrap(frame: Frame, route: number[], originId: string): Buffer[] {
		const now = performance.now();
		const told = this.#announced!;
		// After a second of silence another sender may have taken the id, which only asking again reveals.
		const mayBeDisplaced = this.#isAnswering && now - this.#lastFrameTime > 1000;
		this.#lastFrameTime = now;
		if (mayBeDisplaced || !sameFormat(frame.format, told.format) || route !== told.route || originId !== told.originId)
			void this.open({format: frame.format, route, originId});
		this.#resume();
		if (!this.#isTimed) return [resizeFrameHead(this.#head, frame.data.length), frame.data];
		return this.connection.clock.announce([restampFrameHead(this.#head, frame), frame.data], now);
	}

	/** Like `wrap`, for a receiver that acknowledges. Such a frame tells its own format and origin. */
	wrapSequenced(entry: Sequenced, route: number[]): Buffer[] {
		if (route !== this.#announced!.route) void this.open({...entry, format: entry.frame.format, route});
		this.#isInterrupted = false;
		return wrapSequenced(this.connection, this.target.streamId, entry);
	}

	askForAck(): void {
		this.connection.send(encodeMessage('ackWanted', {streamId: this.target.streamId}));
	}

	interrupt(): void {
		if (!this.#isInterrupted) this.#tell('interrupted');
	}

	close(): void {
		this.connection.request('streamClose', {streamId: this.target.streamId}, answerTimeoutMs).catch(() => {});
	}

	#resume(): void {
		if (this.#isInterrupted) this.#tell('resumed');
	}

	#tell(event: keyof typeof StreamEvent): void {
		this.#isInterrupted = event === 'interrupted';
		this.connection.send(encodeMessage('streamEvent', {streamId: this.target.streamId, event: StreamEvent[event]}));
	}

	async #announce(announcement: Announcement): Promise<Answer> {
		const {format, route, originId} = announcement;
		const {streamId, queueId} = this.target;
		this.#announced = announcement;
		try {
			const request = {...format, streamId, mode: format, route, originId, queueId};
			const {takesTimedFrames = false, resume} = await this.connection.request('streamOpen', request, answerTimeoutMs);
			this.#isAnswering = true;
			this.#isTimed ||= takesTimedFrames;
			if (this.#isTimed) this.#head = encodeFrameHead('timedFrame', {streamId, track: 0, pts: 0, dts: 0}, 0);
			return {resume};
		} catch (error) {
			if (!(error instanceof RequestError)) return {isSilent: true};
			if (error.status === Status.unknownCommand) return {};
			return {refusal: `${formatAddress(this.target)} refused the stream: ${error.message}`};
		}
	}
}
