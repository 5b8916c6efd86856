import {Frame} from '../media/frame.js';
import type {RequestOf} from '../protocol/commands.js';
import {encodeMessage, type Message, type PayloadOf} from '../protocol/messages.js';
import type {Session} from './session.js';

/** The shape and pace of the frames to ask for. See `subscribe` in the protocol. */
export type SubscribeOptions = Partial<Omit<RequestOf<'subscribe'>, 'channel' | 'streamId' | 'source'>>;
export type SubscriptionStatus = Omit<PayloadOf<'subscriptionStatus'>, 'channel'>;

export type SubscriptionListener = {
	/** The frame is borrowed: `keep()` it to hold it past this call. */
	frame: (frame: Frame) => void;
	status?: (status: SubscriptionStatus) => void;
	/** The connection has gone, and the subscription with it. */
	ended?: (reason: string) => void;
};

export type Subscription = {
	/** With a `window`, lets the node send one more frame. */
	acknowledge(): void;
	close(): void;
};

const openChannels = new WeakMap<Session, {last: number; inUse: Set<number>}>();

/** Ids go round rather than being reused at once, since a closed channel's frames may still be on their way. */
function takeChannel(session: Session): {channel: number; release(): boolean} {
	const channels = openChannels.get(session) ?? {last: 0, inUse: new Set<number>()};
	openChannels.set(session, channels);
	do channels.last = (channels.last + 1) % 0x1_0000;
	while (channels.inUse.has(channels.last));
	const channel = channels.last;
	channels.inUse.add(channel);
	return {channel, release: () => channels.inUse.delete(channel)};
}

/** Has a node send a stream, by id, or a SOURCE or device, back over the controller's own connection. */
export async function subscribe(
	session: Session,
	subject: number | string,
	options: SubscribeOptions,
	listener: SubscriptionListener,
): Promise<Subscription> {
	const taken = takeChannel(session);
	const {channel} = taken;
	let isOpen = true;
	const receive = ({name, payload}: Message): void => {
		if (name === 'subscriptionFrame' && payload.channel === channel) {
			listener.frame(new Frame(payload.data, payload.format, performance.now(), true));
		} else if (name === 'subscriptionStatus' && payload.channel === channel) {
			listener.status?.(payload);
		}
	};

	const stopListening = (): void => {
		isOpen = false;
		taken.release();
		session.off('message', receive).off('disconnected', end);
	};

	const end = (reason: string): void => {
		stopListening();
		listener.ended?.(reason);
	};

	session.on('message', receive).on('disconnected', end);
	const what = typeof subject === 'number' ? {streamId: subject, source: ''} : {source: subject};
	const asItIs = {codec: 0, pixelFormat: 0, width: 0, height: 0, quality: 0, maxFps: 0, window: 0, settled: false};
	try {
		await session.request('subscribe', {channel, ...what, ...asItIs, ...options});
	} catch (error) {
		if (isOpen) stopListening();
		throw error;
	}

	return {
		acknowledge: () => void (isOpen && session.send(encodeMessage('subscriptionAck', {channel}))),
		close() {
			if (!isOpen) return;
			stopListening();
			session.request('unsubscribe', {channel}).catch(() => {});
		},
	};
}

/** One frame taken after this call, and after a camera's warm-up. Throws the reason if none comes in time. */
export async function freshFrame(
	session: Session,
	subject: number | string,
	codec: number,
	signal: AbortSignal,
): Promise<Frame> {
	const timeoutSeconds = 10;
	let subscribing: Promise<Subscription> | undefined;
	let timer: NodeJS.Timeout | undefined;
	let reason = '';
	let cancel!: () => void;
	try {
		return await new Promise<Frame>((resolve, reject) => {
			const fail = (why: string): void => reject(new Error(why));
			const what = typeof subject === 'number' ? `stream ${subject}` : subject;
			timer = setTimeout(
				() => fail(`no frame from ${what} in ${timeoutSeconds} s${reason && `: ${reason}`}`),
				timeoutSeconds * 1000,
			);
			cancel = () => fail('cancelled');
			signal.addEventListener('abort', cancel);
			subscribing = subscribe(
				session,
				subject,
				{codec, window: 1, settled: true},
				{
					frame: frame => resolve(frame.keep()),
					status: status => (reason = status.reason),
					ended: fail,
				},
			);
			subscribing.catch(reject);
		});
	} finally {
		clearTimeout(timer);
		signal.removeEventListener('abort', cancel);
		void subscribing?.then(
			subscription => subscription.close(),
			() => {},
		);
	}
}
