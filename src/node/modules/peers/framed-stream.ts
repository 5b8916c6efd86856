import {performance} from 'node:perf_hooks';
import {formatAddress, type Address} from '../../../base/address.js';
import type {Frame} from '../../../media/frame.js';
import type {Connection} from '../../../net/connection.js';
import {extensionVersion, type ResumePoint} from '../../../protocol/extension-commands.js';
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

/** The boot nonces of the relays that a stream has passed. It is a new array only when it has changed. */
export type Route = number[] | undefined;

/** What a receiver said when a stream was opened. Silence and UNKNOWN_CMD are not a no. */
export type Answer = {
	refusal?: string;
	isSilent?: boolean;
	takesQueues?: boolean;
	resume?: ResumePoint;
	keepsState?: boolean;
};

const answerTimeoutMs = 3000;
/** A node that hung when it was first reached must still be heard when it wakes. */
const lateAnswerMs = 3_600_000;
const greeted = new WeakSet<Connection>();

/** What one receiver has been told of one stream, and the messages that tell it more. */
export class FramedStream {
	#format: WireFormat | undefined;
	#route: Route;
	/** Set once the receiver is known to take STREAM_ORIGIN. */
	#originId: string | undefined;
	#queueId = '';
	#isInterrupted = false;
	#isAnswering = false;
	#lastFrameTime = Infinity;
	/** One serves every frame, since a pipe takes the next only when the last has gone out. */
	#head: Buffer;
	#isTimed = false;

	/** @param onAnswer Hears every answer, also those that come after frames have begun to go out. */
	constructor(
		private readonly connection: Connection,
		private readonly target: Address & {streamId: number},
		private readonly onAnswer: (answer: Answer) => void,
	) {
		this.#head = encodeFrameHead('videoFrame', {streamId: target.streamId}, 0);
	}

	/** Whether a refusal comes with its reason. */
	get hearsReasons(): boolean {
		return greeted.has(this.connection);
	}

	/** The connection, once its receiver is known to take messages beyond `video-node`'s, which SOUND is one of. */
	get wayForSound(): Connection | undefined {
		return this.#isTimed ? this.connection : undefined;
	}

	/** Only a connection that has said hello is told why it is refused. */
	askForReasons(): void {
		if (this.hearsReasons) return;
		greeted.add(this.connection);
		this.connection.request('hello', {version: extensionVersion}).catch(() => {});
	}

	/** Sends STREAM_OPEN. */
	async open(format: WireFormat, route: Route): Promise<Answer> {
		const {streamId} = this.target;
		const isFirst = !this.#format;
		[this.#format, this.#route] = [format, route];
		return this.#ask(async () => {
			const request = {...format, streamId, mode: format, route};
			const {takesTimedFrames = false, takesQueues} = await this.connection.request(
				'streamOpen',
				request,
				isFirst ? lateAnswerMs : answerTimeoutMs,
			);
			this.#isAnswering = true;
			this.#isTimed ||= takesTimedFrames;
			if (this.#isTimed) this.#head = encodeFrameHead('timedFrame', {streamId, track: 0, pts: 0, dts: 0}, 0);
			if (takesQueues) this.#originId ??= '';
			return {takesQueues};
		});
	}

	/** Opens the stream for SEQUENCED_FRAMEs, which the receiver acknowledges. */
	async openQueue(format: WireFormat, route: Route, queueId: string, needsState = false): Promise<Answer> {
		[this.#route, this.#queueId] = [route, queueId];
		const request = {streamId: this.target.streamId, format, route: route ?? [], queueId, needsState};
		return this.#ask(async () => ({
			takesQueues: true,
			...(await this.connection.request('openQueue', request, answerTimeoutMs)),
		}));
	}

	/** The bytes that carry a frame. Whatever the receiver must hear first is sent now. */
	wrap(frame: Frame, route: Route, originId: string): Buffer[] {
		const {streamId} = this.target;
		const now = performance.now();
		// After a second of silence another sender may have taken the id, which only asking again reveals.
		const mayBeDisplaced = this.#isAnswering && now - this.#lastFrameTime > 1000;
		this.#lastFrameTime = now;
		if (mayBeDisplaced || !sameFormat(frame.format, this.#format!) || route !== this.#route)
			void this.open(frame.format, route);
		if (this.#originId !== undefined && originId !== this.#originId) {
			this.#originId = originId;
			this.connection.send(encodeMessage('streamOrigin', {streamId, originId}));
		}

		if (this.#isInterrupted) this.#tell('resumed');
		if (!this.#isTimed) return [resizeFrameHead(this.#head, frame.data.length), frame.data];
		return this.connection.clock.announce([restampFrameHead(this.#head, frame), frame.data], now);
	}

	/** Like `wrap`, after `openQueue`. Such a frame tells its own format and origin. */
	wrapSequenced(entry: Sequenced, route: Route): Buffer[] {
		if (route !== this.#route) void this.openQueue(entry.frame.format, route, this.#queueId);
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

	#tell(event: keyof typeof StreamEvent): void {
		this.#isInterrupted = event === 'interrupted';
		this.connection.send(encodeMessage('streamEvent', {streamId: this.target.streamId, event: StreamEvent[event]}));
	}

	async #ask(request: () => Promise<Answer>): Promise<Answer> {
		const answer = await request().catch((error: unknown): Answer => {
			if (!(error instanceof RequestError)) return {isSilent: true};
			if (error.status === Status.unknownCommand) return {};
			return {refusal: `${formatAddress(this.target)} refused the stream: ${error.message}`};
		});
		this.onAnswer(answer);
		return answer;
	}
}
