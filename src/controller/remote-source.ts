import {FrameParser} from '../media/codecs/frame-parser.js';
import type {Track} from '../media/frame.js';
import type {MemoryBudget} from '../media/memory-budget.js';
import type {Reader} from '../media/reader.js';
import {renditionKey, type Rendition} from '../media/rendition.js';
import type {ResolvedSource, SourceListener} from '../media/source.js';
import {Stream} from '../media/stream.js';
import {NoAnswer} from '../net/connection.js';
import {receiveSound} from '../net/sound-messages.js';
import {sameFormat, type WireFormat} from '../protocol/formats.js';
import {encodeMessage, type Message} from '../protocol/messages.js';
import type {Session} from './session.js';

/** What to ask another node for. See SUBSCRIBE in the protocol. */
export type RemoteRequest = {
	/** A stream's id, a SOURCE or a device's id; or the function that picks one. */
	subject: number | string | ((session: Session) => Promise<string>);
	rendition: Rendition;
	/** How many frames the node may send before `acknowledge` is called. Any number, unless given. */
	window?: number;
	settled?: boolean;
	/** Applies the rendition's codec only to a source of raw pictures. */
	keepsCoded?: boolean;
	/** The sound to ask for, if the listener takes any. A stream's is always asked for. */
	audio?: string;
	/** Asks for one frame in the largest mode, and hears whether a stream had to pause for that. */
	onFullSize?: (hasInterrupted: boolean) => void;
	/** Finds the node after it was lost, since a node that restarts on another port is another session. */
	findAgain?: () => Promise<Session>;
	/** Hears the format that the frames have on the other node, before any conversion, and their measured rate. */
	onSource?: (format: WireFormat | undefined, fps: number | undefined) => void;
};

export const lacksSound = ({name}: Session): string =>
	`${name} knows no sound. Leave out audio=, or upgrade its vconsole.`;

const openChannels = new WeakMap<Session, {last: number; inUse: Set<number>}>();

/** Ids go round rather than being reused at once, since a closed channel's frames may still be on their way. */
function takeChannel(session: Session): number {
	const channels = openChannels.get(session) ?? {last: 0, inUse: new Set<number>()};
	openChannels.set(session, channels);
	do channels.last = (channels.last + 1) % 0x1_0000;
	while (channels.inUse.has(channels.last));
	channels.inUse.add(channels.last);
	return channels.last;
}

/** A stream or source of any node, sent back over the controller's own connection to that node. */
export class RemoteSource implements ResolvedSource {
	readonly name: string;
	readonly key: string;
	/** The node says so when its own source stalls. */
	readonly patienceMs = 10_000;
	/** Resolves once the node has been asked: to the error, if it has never said yes. */
	refusal: Promise<unknown>;
	#settle!: (error?: unknown) => void;
	#subscription: {channel: number; stopListening(): void} | undefined;
	#parser: FrameParser | undefined;
	#fault = '';

	/** @param label Tells this subject from others, if a function picks it. */
	constructor(
		private session: Session,
		private readonly request: RemoteRequest,
		label: string = String(request.subject),
	) {
		this.name = `${label} on ${session.name}`;
		this.key = JSON.stringify([
			session.index,
			typeof request.subject,
			label,
			renditionKey(request.rendition),
			request.audio,
		]);
		this.refusal = new Promise(resolve => (this.#settle = resolve));
	}

	async open(): Promise<Track[]> {
		return [];
	}

	async start(listener: SourceListener): Promise<void> {
		try {
			await this.#subscribe(listener);
			this.#settle();
			this.refusal = Promise.resolve();
		} catch (error) {
			// A node that has hung may yet carry out the request.
			if (error instanceof NoAnswer) await this.stop();
			this.#subscription?.stopListening();
			this.#settle(error);
			throw error;
		}
	}

	/** With a `window`, lets the node send one more frame. */
	acknowledge(): void {
		const {channel} = this.#subscription ?? {};
		if (channel !== undefined) this.session.send(encodeMessage('subscriptionAck', {channel}));
	}

	async stop(): Promise<void> {
		const subscription = this.#subscription;
		subscription?.stopListening();
		if (subscription) this.session.request('unsubscribe', {channel: subscription.channel}).catch(() => {});
	}

	async close(): Promise<void> {}

	/** Feeds one reader until that closes, with no second try. Throws if the node refuses. */
	async feed(reader: Reader, budget: MemoryBudget, lost: (reason: string) => void): Promise<void> {
		const stream = new Stream(budget);
		const idle = (reason: string): void => stream.update({state: 'waiting', reason});
		stream.attach(reader);
		await this.start({frame: frame => stream.publish(frame), drop: () => stream.lose(), idle, lost});
		reader.onClose(async () => {
			// This frees the stream's GOP.
			idle('');
			await this.stop();
		});
	}

	async #subscribe(listener: SourceListener): Promise<void> {
		const {subject, rendition, window = 0, settled = false, keepsCoded = false, findAgain} = this.request;
		if (this.session.status === 'lost' && findAgain) this.session = await findAgain().catch(() => this.session);
		const {session} = this;
		const picked = typeof subject === 'function' ? await subject(session) : subject;
		const channel = takeChannel(session);
		const receive = (message: Message): void => this.#receive(message, channel, listener);
		const end = (reason: string): void => {
			stopListening();
			listener.lost(reason);
		};

		this.#fault = '';
		// The node would not tell of a fault again when it is back.
		const pause = (reason: string): void => listener.idle?.(this.#fault || reason);
		const stopListening = (): void => {
			this.#subscription = undefined;
			openChannels.get(session)!.inUse.delete(channel);
			session.off('message', receive).off('disconnected', end).off('hung', pause);
		};

		this.#subscription = {channel, stopListening};
		session.on('message', receive).on('disconnected', end).on('hung', pause);
		if (session.isHung) pause(session.problem);
		const {
			codec,
			pixelFormat = 0,
			width = 0,
			height = 0,
			quality = 0,
			maxFps = 0,
			bitrate = 0,
			alsoTakes = [],
		} = rendition;
		const audio = listener.sound && (typeof picked === 'number' ? 'auto' : this.request.audio);
		const request = {
			...{channel, ...(typeof picked === 'number' ? {streamId: picked, source: ''} : {source: picked})},
			...{codec, pixelFormat, width, height, quality, maxFps, window, settled, takesTimedFrames: true, keepsCoded},
			...{bitrate, alsoTakes: [...alsoTakes], audio},
		};
		const {crop} = rendition;
		listener.sound?.({});
		const {onFullSize} = this.request;
		if (onFullSize) onFullSize((await session.request('subscribeStill', request)).hasInterrupted);
		else await (crop ? session.request('subscribeCrop', {...request, crop}) : session.request('subscribe', request));
		if (this.request.audio && !session.supports('startIngestSound')) listener.sound?.({problem: lacksSound(session)});
	}

	#receive({name, payload}: Message, channel: number, listener: SourceListener): void {
		if (!('channel' in payload) || payload.channel !== channel) return;
		if (name === 'subscriptionStatus') {
			this.request.onSource?.(payload.sourceFormat, payload.sourceFps);
			this.#fault = payload.state === 'live' ? '' : payload.reason;
			if (payload.state !== 'live') listener.idle?.(payload.reason);
		} else if (name === 'sound') {
			if (this.session.clock) listener.sound?.(receiveSound(payload, this.session.clock));
		} else if (name === 'subscriptionFrame' || (name === 'timedSubscriptionFrame' && payload.track === 0)) {
			if (!this.#parser || !sameFormat(this.#parser.track.format, payload.format))
				this.#parser = new FrameParser(payload.format);
			const times = 'pts' in payload ? this.session.clock?.localTimes(payload) : undefined;
			const frame = this.#parser.parse(payload.data, times ?? {isBorrowed: true});
			if (frame) listener.frame(frame);
		}
	}
}
