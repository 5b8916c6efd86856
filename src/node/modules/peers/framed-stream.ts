import {performance} from 'node:perf_hooks';
import {formatAddress, type Address} from '../../../base/address.js';
import type {Frame} from '../../../media/frame.js';
import type {Connection} from '../../../net/connection.js';
import type {RequestOf} from '../../../protocol/commands.js';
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

type Route = number[] | undefined;

const answerTimeoutMs = 3000;
const greeted = new WeakSet<Connection>();

/** What one receiver has been told of one stream, and the messages that tell it more. */
export class FramedStream {
	#format: WireFormat | undefined;
	#route: Route;
	#isInterrupted = false;
	#isAnswering = false;
	#lastFrameTime = Infinity;
	/** One serves every frame, since a pipe takes the next only when the last has gone out. */
	#head: Buffer;
	#isTimed = false;

	constructor(
		private readonly connection: Connection,
		private readonly target: Address & {streamId: number},
		private readonly onRefused: (reason: string) => void,
	) {
		this.#head = encodeFrameHead('videoFrame', {streamId: target.streamId}, 0);
	}

	/** Sends STREAM_OPEN. Resolves to the reason if the receiver says no, which is also reported. */
	async open(format: WireFormat, route: Route, needsReason = false): Promise<string | undefined> {
		// Only a connection that has said hello is told why.
		if (needsReason && !greeted.has(this.connection)) {
			greeted.add(this.connection);
			this.connection.request('hello', {version: extensionVersion}).catch(() => {});
		}

		const refusal = await this.#announce(format, route);
		if (refusal) this.onRefused(refusal);
		return refusal;
	}

	/** The bytes that carry a frame. Whatever the receiver must hear first is sent now. */
	wrap(frame: Frame, route: Route): Buffer[] {
		const {streamId} = this.target;
		const now = performance.now();
		// After a second of silence another sender may have taken the id, which only asking again reveals.
		const mayBeDisplaced = this.#isAnswering && now - this.#lastFrameTime > 1000;
		this.#lastFrameTime = now;
		if (mayBeDisplaced || !sameFormat(frame.format, this.#format!) || route !== this.#route)
			void this.open(frame.format, route);
		if (this.#isInterrupted) this.connection.send(encodeMessage('streamEvent', {streamId, event: StreamEvent.resumed}));
		this.#isInterrupted = false;
		if (!this.#isTimed) return [resizeFrameHead(this.#head, frame.data.length), frame.data];
		return this.connection.clock.announce([restampFrameHead(this.#head, frame), frame.data], now);
	}

	interrupt(): void {
		if (this.#isInterrupted) return;
		this.#isInterrupted = true;
		this.connection.send(
			encodeMessage('streamEvent', {streamId: this.target.streamId, event: StreamEvent.interrupted}),
		);
	}

	close(): void {
		this.connection.request('streamClose', {streamId: this.target.streamId}, answerTimeoutMs).catch(() => {});
	}

	/** Resolves to the reason if the receiver says no. Silence and UNKNOWN_CMD are not a no. */
	async #announce(format: WireFormat, route: Route): Promise<string | undefined> {
		this.#format = format;
		this.#route = route;
		const request: RequestOf<'streamOpen'> = {...format, streamId: this.target.streamId, mode: format, route};
		try {
			const {takesTimedFrames = false} = await this.connection.request('streamOpen', request, answerTimeoutMs);
			this.#isAnswering = true;
			this.#isTimed ||= takesTimedFrames;
			if (this.#isTimed)
				this.#head = encodeFrameHead('timedFrame', {streamId: request.streamId, track: 0, pts: 0, dts: 0}, 0);
		} catch (error) {
			if (error instanceof RequestError && error.status !== Status.unknownCommand) {
				return `${formatAddress(this.target)} refused the stream: ${error.message}`;
			}
		}

		return undefined;
	}
}
