import {FrameParser} from '../../../media/codecs/frame-parser.js';
import type {FrameInfo, StreamFormat} from '../../../media/frame.js';
import type {ReplyOf, RequestOf} from '../../../protocol/commands.js';
import {sameFormat, unannouncedFormat} from '../../../protocol/formats.js';
import {StreamEvent, type PayloadOf} from '../../../protocol/messages.js';
import {notFound, refused, RequestError} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {NumberedStream, Sender} from '../../core/numbered-stream.js';
import type {ServerSession} from '../../core/requests/server-session.js';

export type IncomingContext = Pick<NodeContext, 'config' | 'nonce' | 'access' | 'streams'>;

type Incoming = {parser: FrameParser; route: number[]; stream?: NumberedStream};

const maxRelays = 32;

/** The streams that one connection delivers. */
export class IncomingStreams implements Sender {
	/** A stream that was refused stays here, and takes over when the other sender falls silent. */
	readonly #streams = new Map<number, Incoming>();

	constructor(
		private readonly session: ServerSession,
		private readonly context: IncomingContext,
	) {}

	get name(): string {
		return this.session.caller.name;
	}

	open({streamId, codec, pixelFormat, origin, mode, route = []}: RequestOf<'streamOpen'>): ReplyOf<'streamOpen'> {
		const format = {...unannouncedFormat, codec, pixelFormat, origin, ...mode};
		this.#claim(streamId, this.#remember(streamId, format, route));
		return mode ? {takesTimedFrames: true} : {};
	}

	end(streamId: number): void {
		const incoming = this.#streams.get(streamId);
		if (!incoming) throw notFound(`stream ${streamId} is not open on this connection`);
		this.#streams.delete(streamId);
		if (incoming.stream?.isFedBy(this)) incoming.stream.end();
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
		const {stream} = this.#streams.get(streamId) ?? {};
		if (!stream?.isFedBy(this)) return;
		if (event === StreamEvent.interrupted)
			stream.update({state: 'interrupted', reason: 'the source has lost its device'});
		if (event === StreamEvent.resumed) stream.update({state: 'live', reason: ''});
	}

	close(reason: string): void {
		for (const {stream} of this.#streams.values())
			if (stream?.isFedBy(this)) stream.abandon(`lost ${this.name}: ${reason}`);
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
		const incoming = {parser, route, stream: known?.stream};
		this.#streams.set(streamId, incoming);
		return incoming;
	}

	#claim(streamId: number, incoming: Incoming): void {
		const {streams, nonce, access} = this.context;
		const {parser, route} = incoming;
		const wasMine = incoming.stream?.isFedBy(this);
		if (!this.#isAllowed(streamId)) throw access.refusal;
		if (route.includes(nonce) || route.length > maxRelays) {
			if (wasMine) incoming.stream!.end();
			throw refused(`stream ${streamId} has passed this node already, so it would loop. Stop one of its relays.`);
		}

		const stream = streams.numbered(streamId);
		stream.claim(this);
		// An encoder that sends its parameter sets once does not send them again when its node reconnects.
		const [before] = stream.status.tracks ?? [];
		if (before?.config && !parser.track.config && sameFormat(before.format, parser.track.format))
			parser.parse(before.config);
		const announced = {tracks: [parser.track], route};
		incoming.stream = stream;
		if (wasMine) return stream.update(announced);
		const state = stream.status.state === 'interrupted' ? 'interrupted' : 'waiting';
		stream.changed({state, reason: 'no frames yet', ...announced});
	}
}
