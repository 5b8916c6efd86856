import {randomBytes} from 'node:crypto';
import {FrameParser} from '../../../media/codecs/frame-parser.js';
import type {FrameInfo, StreamFormat} from '../../../media/frame.js';
import {awaitingFirstFrame} from '../../../media/status.js';
import {receiveSound} from '../../../net/sound-messages.js';
import type {ResumePoint} from '../../../protocol/extension-commands.js';
import type {ReplyOf, RequestOf} from '../../../protocol/commands.js';
import {sameFormat, unannouncedFormat} from '../../../protocol/formats.js';
import {StreamEvent, type PayloadOf} from '../../../protocol/messages.js';
import {notFound, refused, RequestError} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {NumberedStream, Sender} from '../../core/numbered-stream.js';
import type {ServerSession} from '../../core/requests/server-session.js';
import type {Inbox, SenderLink} from './complete/inbox.js';
import type {Inboxes} from './complete/inboxes.js';

export type IncomingContext = Pick<NodeContext, 'config' | 'nonce' | 'access' | 'streams' | 'tasks' | 'keepsState'>;

type Incoming = {parser: FrameParser; route: number[]; originId?: string; stream?: NumberedStream; inbox?: Inbox};

const maxRelays = 32;
const lostDevice = 'the source has lost its device';

/** The streams that one connection delivers. */
export class IncomingStreams implements Sender {
	/** A stream that was refused stays here, and takes over when the other sender falls silent. */
	readonly #streams = new Map<number, Incoming>();
	readonly #link: SenderLink;
	/** A sender that does not name its camera may have another on each connection. */
	readonly #ownOriginId = randomBytes(8).toString('hex');

	constructor(
		private readonly session: ServerSession,
		private readonly context: IncomingContext,
		private readonly inboxes: Inboxes,
	) {
		const {caller, connection} = session;
		this.#link = {
			name: caller.name,
			clock: connection.clock,
			send: message => connection.send(message),
			close: reason => connection.close(reason, true),
		};
	}

	get name(): string {
		return this.session.caller.name;
	}

	open({streamId, codec, pixelFormat, origin, mode, route = []}: RequestOf<'streamOpen'>): ReplyOf<'streamOpen'> {
		const format = {...unannouncedFormat, codec, pixelFormat, origin, ...mode};
		this.#claim(streamId, this.#remember(streamId, format, route));
		return mode ? {takesTimedFrames: true, takesQueues: true} : {};
	}

	openQueue({streamId, format, route, queueId, needsState}: RequestOf<'openQueue'>): ResumePoint {
		const {streams, tasks} = this.context;
		const incoming = this.#remember(streamId, format, route);
		this.#check(streamId, incoming);
		// Frames that came before their recording was in place would be acknowledged, and lost.
		if (!tasks.areInPlace) throw refused('the node is starting or stopping');
		// A script that runs while the service is down may have the service's port, and has none of its recordings.
		if (needsState && !this.context.keepsState()) throw refused('it is not the service that this relay was sending to');
		const inbox = this.inboxes.of(`${streamId} ${queueId}`);
		if (inbox !== incoming.inbox) this.#letGo(incoming);
		const resume = inbox.attach(this.#link, streams.numbered(streamId), {tracks: [incoming.parser.track], route});
		incoming.inbox = inbox;
		return resume;
	}

	nameOrigin({streamId, originId}: PayloadOf<'streamOrigin'>): void {
		const incoming = this.#streams.get(streamId);
		if (!incoming) return;
		const stream = incoming.stream?.isFedBy(this) ? incoming.stream : undefined;
		// A sender's first frames can go out before it knows that it may name their camera.
		if (!incoming.originId && stream?.status.state === 'live') stream.originAlias = [originId, this.#ownOriginId];
		incoming.originId = originId;
		stream?.update({originId: this.#originOf(incoming, stream)});
	}

	end(streamId: number): void {
		const incoming = this.#streams.get(streamId);
		if (!incoming) throw notFound(`stream ${streamId} is not open on this connection`);
		this.#streams.delete(streamId);
		this.#letGo(incoming);
	}

	sequencedFrame(message: PayloadOf<'sequencedFrame'>): void {
		if (this.#isAllowed(message.streamId)) this.#streams.get(message.streamId)?.inbox?.receive(this.#link, message);
	}

	/** A microphone stays private while its sound is on its own machine. Its owner has sent any that comes from another. */
	sound(sent: PayloadOf<'sound'>): void {
		const message = {...sent, isPrivate: sent.isPrivate && ['owner', 'machine'].includes(this.session.caller.rights)};
		const {stream, inbox} = this.#streams.get(message.channel) ?? {};
		if (!this.#isAllowed(message.channel)) return;
		if (inbox) inbox.receiveSound(this.#link, message);
		else if (stream?.isFedBy(this)) stream.receiveSound(receiveSound(message, this.#link.clock));
	}

	ackWanted(streamId: number): void {
		this.#streams.get(streamId)?.inbox?.acknowledgeNow();
	}

	frame(streamId: number, data: Buffer, options: FrameInfo): void {
		let incoming = this.#streams.get(streamId);
		try {
			incoming ??= this.#remember(streamId, unannouncedFormat, []);
			// Parameter sets may come only once, so they are noted even while the stream is refused.
			const frame = incoming.parser.parse(data, options);
			if (!incoming.stream?.isFedBy(this)) this.#claim(streamId, incoming);
			if (frame && this.#isAllowed(streamId)) incoming.stream!.receive(frame);
		} catch (error) {
			// A frame has no reply to carry a refusal.
			if (!(error instanceof RequestError)) throw error;
		}
	}

	event({streamId, event}: PayloadOf<'streamEvent'>): void {
		const {stream, inbox, originId} = this.#streams.get(streamId) ?? {};
		if (event === StreamEvent.interrupted && inbox?.isOn(this.#link)) inbox.pause(lostDevice);
		if (!stream?.isFedBy(this)) return;
		// vconsole sends only what decodes, so its pauses need cost no GOP.
		const isIntact = originId !== undefined;
		if (event === StreamEvent.interrupted) stream.update({state: 'interrupted', reason: lostDevice, isIntact});
	}

	close(reason: string): void {
		for (const {stream, inbox} of this.#streams.values()) {
			inbox?.detach(this.#link, `lost ${this.name}: ${reason}`);
			if (stream?.isFedBy(this)) stream.abandon(`lost ${this.name}: ${reason}`);
		}
	}

	#isAllowed(streamId: number): boolean {
		const {rights, host} = this.session.caller;
		return rights !== 'unauthenticated' || this.context.access.expects(host, streamId);
	}

	#remember(streamId: number, format: StreamFormat, route: number[]): Incoming {
		const {access, config} = this.context;
		if (!this.#isAllowed(streamId)) throw access.refusal;
		const known = this.#streams.get(streamId);
		if (!known && this.#streams.size >= config['limits.streams']) {
			throw refused(`this connection has ${this.#streams.size} streams, which is limits.streams`);
		}

		const parser = known && sameFormat(known.parser.track.format, format) ? known.parser : new FrameParser(format);
		const incoming = {...known, parser, route};
		this.#streams.set(streamId, incoming);
		return incoming;
	}

	#letGo(incoming: Incoming): void {
		if (incoming.stream?.isFedBy(this)) incoming.stream.end();
		if (incoming.inbox?.isOn(this.#link)) incoming.inbox.end();
		incoming.inbox = undefined;
	}

	#check(streamId: number, incoming: Incoming): void {
		const {nonce, access} = this.context;
		if (!this.#isAllowed(streamId)) throw access.refusal;
		if (!incoming.route.includes(nonce) && incoming.route.length <= maxRelays) return;
		this.#letGo(incoming);
		throw refused(`stream ${streamId} has passed this node already, so it would loop. Stop one of its relays.`);
	}

	#originOf({originId}: Incoming, {originAlias}: NumberedStream): string {
		return originAlias && originId === originAlias[0] ? originAlias[1] : (originId ?? this.#ownOriginId);
	}

	#claim(streamId: number, incoming: Incoming): void {
		const {streams} = this.context;
		const {parser, route} = incoming;
		const wasMine = incoming.stream?.isFedBy(this);
		this.#check(streamId, incoming);
		if (incoming.inbox) this.#letGo(incoming);
		const stream = streams.numbered(streamId);
		stream.claim(this);
		// An encoder that sends its parameter sets once does not send them again when its node reconnects.
		const [before] = stream.status.tracks ?? [];
		if (before?.config && !parser.track.config && sameFormat(before.format, parser.track.format))
			parser.parse(before.config);
		const announced = {tracks: [parser.track], route, originId: this.#originOf(incoming, stream)};
		incoming.stream = stream;
		if (wasMine) return stream.update(announced);
		const state = stream.status.state === 'interrupted' ? 'interrupted' : 'waiting';
		stream.changed({state, reason: awaitingFirstFrame, ...announced});
	}
}
