import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../../../base/errors.js';
import {Mutex} from '../../../../base/mutex.js';
import {FrameParser} from '../../../../media/codecs/frame-parser.js';
import {awaitingFirstFrame, type StreamStatus} from '../../../../media/status.js';
import type {PeerClock} from '../../../../net/peer-clock.js';
import {receiveSound} from '../../../../net/sound-messages.js';
import type {ResumePoint} from '../../../../protocol/extension-commands.js';
import {sameFormat} from '../../../../protocol/formats.js';
import {encodeMessage, type PayloadOf} from '../../../../protocol/messages.js';
import type {NumberedStream, Sender} from '../../../core/numbered-stream.js';

/** The connection that an inbox is fed by. */
export type SenderLink = {name: string; clock: PeerClock; send(message: Buffer): void; close(reason: string): void};

/** An acknowledgement waits for the disk, and a recording is synced this often anyway. */
const ackEveryMs = 1000;
const lastAckMs = 2000;
const maxWindowBytes = 32 * 2 ** 20;

/** The receiving end of a `complete` queue. It outlasts connections, and acknowledges frames once they are safe. */
export class Inbox implements Sender {
	name = '';
	received: number;
	acknowledged: number;
	#link: SenderLink | undefined;
	#stream: NumberedStream | undefined;
	#parser: FrameParser | undefined;
	#timer: NodeJS.Timeout | undefined;
	#isAckQueued = false;
	#state: 'open' | 'settling' | 'settled' = 'open';
	readonly #mutex = new Mutex();

	/** @param earlier Where an earlier inbox of this queue left off. */
	constructor(
		private readonly memoryBytes: number,
		earlier: {acknowledged?: number; received?: number},
		readonly isPull = false,
	) {
		this.acknowledged = earlier.acknowledged || 0;
		this.received = earlier.received || this.acknowledged;
	}

	get isFeeding(): boolean {
		return this.#stream?.isFedBy(this) ?? false;
	}

	/** Whether a recording, or another output, waits for the sender to come back. */
	get isAwaited(): boolean {
		return this.isFeeding && this.#stream!.hasReaders;
	}

	holdsOn(): boolean {
		return this.#link !== undefined;
	}

	isOn(link: SenderLink): boolean {
		return this.#link === link;
	}

	/** Takes frames from this connection from now on, and gives where the sender is to go on. Throws if the id is taken. */
	attach(
		link: SenderLink,
		stream: NumberedStream,
		announced: Pick<StreamStatus, 'tracks' | 'route'> = {},
	): ResumePoint {
		const isContinuing = stream.isFedBy(this);
		// A pull attaches before it asks, so the reason why it was last refused still holds.
		const reason = this.isPull ? stream.status.reason : awaitingFirstFrame;
		this.name = link.name;
		stream.claim(this);
		if (!isContinuing) {
			const state = stream.status.state === 'interrupted' ? 'interrupted' : 'waiting';
			this.#parser = undefined;
			stream.changed({state, reason, isAcknowledged: true, ...announced});
		} else if (link === this.#link) {
			stream.update({route: announced.route});
		} else {
			stream.reconnected();
			stream.update({route: announced.route, ...(stream.status.state !== 'live' && {reason})});
		}

		this.#link = link;
		this.#stream = stream;
		if (this.received !== this.acknowledged) this.#acknowledgeSoon();
		return {
			received: this.received,
			acknowledged: this.acknowledged,
			needsKeyFrame: !this.#parser,
			// The window must fit in the recorder's queue, or that would drop what the sender still has.
			windowBytes: Math.min(maxWindowBytes, Math.floor(this.memoryBytes / 8)),
		};
	}

	detach(link: SenderLink, reason: string): void {
		if (link !== this.#link) return;
		this.#link = undefined;
		this.pause(reason);
	}

	/** Says why no frames come. Whatever is lost meanwhile shows in the sequence numbers. */
	pause(reason: string): void {
		if (!this.isFeeding) return;
		const stream = this.#stream!;
		stream.update({state: stream.status.state === 'waiting' ? 'waiting' : 'interrupted', reason, isIntact: true});
	}

	receive(link: SenderLink, message: PayloadOf<'sequencedFrame'>): void {
		const {sequence, format, originId, data, track} = message;
		if (link !== this.#link || this.#state !== 'open' || !this.isFeeding || !Number.isSafeInteger(sequence)) return;
		const stream = this.#stream!;
		if (sequence !== this.received + 1) stream.breakGop();
		this.received = sequence;
		this.#acknowledgeSoon();
		if (track !== 0) return;
		if (!this.#parser || !sameFormat(this.#parser.track.format, format)) this.#parser = new FrameParser(format);
		const frame = this.#parser.parse(data, link.clock.localTimes(message));
		if (originId !== stream.status.originId) stream.update({originId});
		if (frame) stream.receive(frame);
	}

	/** Sound comes ahead of the frame that it was queued with, and again if that does. A recording leaves out repeats. */
	receiveSound(link: SenderLink, message: PayloadOf<'sound'>): void {
		if (link === this.#link && this.#state === 'open' && this.isFeeding)
			this.#stream!.receiveSound(receiveSound(message, link.clock));
	}

	acknowledgeNow(): void {
		if (!this.#isAckQueued) void this.#acknowledge();
	}

	/** For a node that stops: takes no more frames, and acknowledges those that it has written. */
	async settle(): Promise<void> {
		if (this.#state !== 'open') return;
		this.#state = 'settling';
		await Promise.race([this.#acknowledge(), delay(lastAckMs, undefined, {ref: false})]);
		this.#state = 'settled';
	}

	/** The sender has closed the stream, or is not coming back. */
	end(): void {
		// A sender that is only restarting will ask where this inbox stood.
		if (this.#state === 'open') this.acknowledgeNow();
		this.#link = undefined;
		if (this.isFeeding) this.#stream!.end();
	}

	#acknowledgeSoon(): void {
		this.#timer ??= setTimeout(() => this.acknowledgeNow(), ackEveryMs).unref();
	}

	/** A sender goes back to what was acknowledged when it connects anew. */
	#askAgain(reason: string): void {
		const link = this.#link;
		this.received = this.acknowledged;
		this.#parser = undefined;
		if (link) this.detach(link, reason);
		link?.close(reason);
	}

	async #acknowledge(): Promise<void> {
		this.#isAckQueued = true;
		await this.#mutex.run(async () => {
			const [sequence, stream] = [this.received, this.#stream];
			clearTimeout(this.#timer);
			this.#timer = undefined;
			this.#isAckQueued = false;
			try {
				await stream?.flush();
			} catch (error) {
				return this.#askAgain(`stream ${stream!.streamId} could not be synced to disk: ${reasonOf(error)}`);
			}

			// A recording that is stopped lets go of frames that it could not write.
			if (!stream || this.#state === 'settled') return;
			this.acknowledged = sequence;
			this.#link?.send(encodeMessage('frameAck', {streamId: stream.streamId, sequence}));
		});
	}
}
