import type {Frame} from '../../../media/frame.js';
import type {Output, StreamStatus} from '../../../media/stream.js';
import {FrameLane} from '../../../net/frame-lane.js';
import type {RequestOf} from '../../../protocol/commands.js';
import {encodeFrameHead, encodeMessage} from '../../../protocol/messages.js';
import {invalid, notFound, refused} from '../../../protocol/status.js';
import type {ServerSession} from '../../core/requests/server-session.js';

/** Sends frames back over the connection that asked for them. */
class Subscription implements Output {
	credit: number;
	readonly lane: FrameLane;
	stopViewing: (() => Promise<void>) | undefined;
	#notBefore: number;
	#lastStatus: Buffer | undefined;

	constructor(
		private readonly request: RequestOf<'subscribe'>,
		private readonly client: ServerSession,
	) {
		const {channel, window, settled} = request;
		const wrap = ({format, data}: Frame): Buffer[] => {
			this.credit--;
			return [encodeFrameHead('subscriptionFrame', {channel, format}, data.length), data];
		};

		this.credit = window || Infinity;
		this.#notBefore = settled ? performance.now() : -Infinity;
		this.lane = new FrameLane({wrap}, client.node.budget);
		this.lane.connect(client.connection.pipe);
	}

	write(frame: Frame): void {
		if (this.isReady() && frame.time >= this.#notBefore) this.lane.write(frame);
	}

	isReady(): boolean {
		return this.credit > 0 && performance.now() >= this.#notBefore;
	}

	changed({state, reason, format, sourceFormat = format, settlesAt = 0}: StreamStatus): void {
		const {channel, settled} = this.request;
		if (settled) this.#notBefore = Math.max(this.#notBefore, settlesAt);
		const message = encodeMessage('subscriptionStatus', {channel, state, reason, sourceFormat});
		if (!this.#lastStatus?.equals(message)) this.client.connection.send(message);
		this.#lastStatus = message;
	}
}

/** The subscriptions of one connection, by channel. */
export class Subscriptions {
	readonly #byChannel = new Map<number, Subscription>();

	constructor(private readonly client: ServerSession) {}

	async start(request: RequestOf<'subscribe'>): Promise<void> {
		const {node, caller, hasSaidHello} = this.client;
		const {channel, streamId, source, codec, pixelFormat, width, height, quality, maxFps} = request;
		const limit = node.config['limits.outputs'];
		if (!hasSaidHello) throw refused('send hello first');
		if (quality > 100) throw invalid('quality must be from 1 to 100');
		if (node.viewerCount >= limit) throw refused(`this node has ${limit} viewers, which is limits.outputs`);
		if (this.#byChannel.has(channel)) throw invalid(`channel ${channel} is in use`);

		const subscription = new Subscription(request, this.client);
		const rendition = {
			codec,
			pixelFormat: pixelFormat || undefined,
			width,
			height,
			quality: quality || undefined,
			maxFps,
		};
		this.#byChannel.set(channel, subscription);
		try {
			subscription.stopViewing = await node.view(streamId ?? source, caller.rights, rendition, subscription);
			if (this.#byChannel.get(channel) !== subscription) await subscription.stopViewing();
		} catch (error) {
			if (this.#byChannel.get(channel) === subscription) this.end(channel);
			throw error;
		}
	}

	acknowledge(channel: number): void {
		const subscription = this.#byChannel.get(channel);
		if (subscription) subscription.credit++;
	}

	end(channel: number): void {
		const subscription = this.#byChannel.get(channel);
		if (!subscription) throw notFound(`channel ${channel} has no subscription`);
		this.#byChannel.delete(channel);
		subscription.credit = 0;
		subscription.lane.close();
		void subscription.stopViewing?.();
	}

	endAll(): void {
		for (const channel of this.#byChannel.keys()) this.end(channel);
	}
}
