import type {Frame, StreamFormat} from '../../../media/frame.js';
import type {MemoryBudget} from '../../../media/memory-budget.js';
import {Reader, type Sink} from '../../../media/reader.js';
import type {Rendition} from '../../../media/rendition.js';
import {formatOf, type StreamStatus} from '../../../media/status.js';
import {Stream} from '../../../media/stream.js';
import type {Connection} from '../../../net/connection.js';
import type {RequestOf} from '../../../protocol/commands.js';
import {checkBitrate, Codec, isInterCoded} from '../../../protocol/formats.js';
import {encodeFrameHead, encodeMessage} from '../../../protocol/messages.js';
import {invalid, notFound, refused} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {ServerSession} from '../../core/requests/server-session.js';
import {fullSizeFrame, type FullSizeContext} from './full-size.js';
import {SoundSender} from './sound-sender.js';

export type SubscriptionContext = FullSizeContext & Pick<NodeContext, 'config'>;

type Request = RequestOf<'subscribe'> & Pick<Rendition, 'crop'>;

const measureEveryMs = 1000;

/** Sends frames back over the connection that asked for them. */
class Subscription implements Sink {
	readonly reader: Reader;
	#credit: number;
	#lastStatus: Buffer | undefined;
	#sourceFps: number | undefined;
	#measuredAt = performance.now();

	constructor(
		private readonly request: Request,
		private readonly connection: Connection,
		budget: MemoryBudget,
		isForPeer: boolean,
	) {
		const sound = request.audio ? new SoundSender(budget, request.channel, isForPeer) : undefined;
		this.#credit = request.window || Infinity;
		const forFormat = ({codec}: StreamFormat): Rendition => (codec === Codec.raw ? request : {...request, codec: 0});
		this.reader = new Reader(this, budget, {
			rendition: request.keepsCoded ? forFormat : request,
			isFresh: request.settled,
			sound: sound?.reader,
		});
		connection.pipe.add(this.reader);
		sound?.connect(connection);
		this.reader.onClose(() => {
			connection.pipe.remove(this.reader);
			sound?.connect(undefined);
		});
	}

	/** With no credit, a later picture is better than one that waits. H.264 waits, as it needs every frame. */
	wantsNext(): boolean {
		return this.#credit > 0;
	}

	isReady(): boolean {
		return this.#credit > 0 && this.connection.pipe.isFree();
	}

	write(frame: Frame): void {
		const {format, data, pts, dts} = frame;
		const {channel, takesTimedFrames} = this.request;
		const parts = takesTimedFrames
			? this.connection.clock.announce([
					encodeFrameHead('timedSubscriptionFrame', {channel, track: 0, pts, dts, format}, data.length),
					data,
				])
			: [encodeFrameHead('subscriptionFrame', {channel, format}, data.length), data];
		// Version 0.1 takes no timed frames, and expects a status only when the stream's state changes.
		if (takesTimedFrames) this.#tellSourceRate();
		this.#credit--;
		this.connection.pipe.send(this.reader, frame, parts);
	}

	changed(status: StreamStatus): void {
		const {state, reason, sourceFormat = formatOf(status)} = status;
		const {channel} = this.request;
		const message = encodeMessage('subscriptionStatus', {
			channel,
			state,
			reason,
			sourceFormat,
			sourceFps: this.#sourceFps,
		});
		if (!this.#lastStatus?.equals(message)) this.connection.send(message);
		this.#lastStatus = message;
	}

	acknowledge(): void {
		this.#credit++;
		this.reader.resume();
	}

	#tellSourceRate(): void {
		const {status} = this.reader;
		if (!status.sourceMeter || performance.now() - this.#measuredAt < measureEveryMs) return;
		const {fps} = status.sourceMeter.read();
		this.#measuredAt = performance.now();
		this.#sourceFps = Number(fps.toFixed(fps < 2 ? 1 : 0));
		this.changed(status);
	}
}

/** The subscriptions of one connection, by channel. */
export class Subscriptions {
	readonly #byChannel = new Map<number, Subscription>();

	/** @param viewers Counts the subscriptions of all connections. */
	constructor(
		private readonly session: ServerSession,
		private readonly context: SubscriptionContext,
		private readonly viewers: {count: number},
	) {}

	async start(request: Request): Promise<void> {
		const {streamId, source, codec, keepsCoded, audio} = request;
		await this.#open(request, async reader =>
			this.context.streams.view(streamId ?? source, reader, {
				...{rights: this.session.caller.rights, audio},
				found({usualCodec}) {
					if (usualCodec && !codec && !keepsCoded) reader.options.rendition = {...request, codec: usualCodec};
				},
			}),
		);
	}

	/** Sends one frame at full size. The camera is given back first, so that a slow link cannot prolong the pause. */
	async startStill(request: Request): Promise<{hasInterrupted: boolean}> {
		if (request.streamId !== undefined || isInterCoded(request))
			throw invalid('a still needs a SOURCE, and a codec for single pictures');
		return this.#open(request, async reader => {
			const query = {name: request.source, rights: this.session.caller.rights};
			const {frame, hasInterrupted} = await fullSizeFrame(this.context, query, request);
			const stream = new Stream(this.context.budget);
			reader.options.rendition = undefined;
			reader.notBefore = -Infinity;
			stream.attach(reader);
			stream.publish(frame);
			return {hasInterrupted};
		});
	}

	async #open<T>(request: Request, feed: (reader: Reader) => Promise<T>): Promise<T> {
		const {connection, hasSaidHello} = this.session;
		const {config, budget} = this.context;
		const {channel, quality, bitrate, crop} = request;
		const limit = config['limits.outputs'];
		if (!hasSaidHello) throw refused('send hello first');
		if (quality > 100) throw invalid('quality must be from 1 to 100');
		if (crop && !(crop.width && crop.height && [crop.x, crop.y].every(share => share >= 0 && share <= 1)))
			throw invalid('a crop needs a size, and a centre from 0 to 1');
		if (bitrate) checkBitrate(bitrate);
		if (this.viewers.count >= limit) throw refused(`this node has ${limit} viewers, which is limits.outputs`);
		if (this.#byChannel.has(channel)) throw invalid(`channel ${channel} is in use`);

		const subscription = new Subscription(request, connection, budget, this.session.caller.rights === 'peer');
		const {reader} = subscription;
		this.#byChannel.set(channel, subscription);
		this.viewers.count++;
		reader.onClose(() => {
			this.#byChannel.delete(channel);
			this.viewers.count--;
		});
		try {
			return await feed(reader);
		} catch (error) {
			void reader.close();
			throw error;
		}
	}

	acknowledge(channel: number): void {
		this.#byChannel.get(channel)?.acknowledge();
	}

	end(channel: number): void {
		const subscription = this.#byChannel.get(channel);
		if (!subscription) throw notFound(`channel ${channel} has no subscription`);
		void subscription.reader.close();
	}

	close(): void {
		for (const {reader} of this.#byChannel.values()) void reader.close();
	}
}
