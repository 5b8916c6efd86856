import {Frame, type StreamFormat} from '../../../media/frame.js';
import type {RequestOf} from '../../../protocol/commands.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {StreamEvent, type PayloadOf} from '../../../protocol/messages.js';
import {notFound, refused} from '../../../protocol/status.js';
import type {Sender, Slot} from '../../core/numbered-stream.js';
import type {ServerSession} from '../../core/requests/server-session.js';

type Incoming = {format: StreamFormat; route: number[]; slot?: Slot};

const maxRelays = 32;

/** The streams that one connection delivers. */
export class IncomingStreams implements Sender {
	/** A stream that was refused stays here without a slot, and takes over when the other sender falls silent. */
	readonly #streams = new Map<number, Incoming>();

	constructor(private readonly client: ServerSession) {}

	get name(): string {
		return this.client.caller.name;
	}

	open({streamId, codec, pixelFormat, origin, mode, route = []}: RequestOf<'streamOpen'>): void {
		const incoming = this.#remember(streamId, {
			format: {...unannouncedFormat, codec, pixelFormat, origin, ...mode},
			route,
		});
		this.#claim(streamId, incoming);
	}

	close(streamId: number): void {
		const incoming = this.#streams.get(streamId);
		if (!incoming) throw notFound(`stream ${streamId} is not open on this connection`);
		this.#streams.delete(streamId);
		if (incoming.slot?.isFedBy(this)) incoming.slot.end();
	}

	frame({streamId, data}: PayloadOf<'videoFrame'>): void {
		let incoming = this.#streams.get(streamId);
		try {
			incoming ??= this.#remember(streamId, {format: unannouncedFormat, route: []});
			if (!incoming.slot?.isFedBy(this)) this.#claim(streamId, incoming);
		} catch {
			// A frame has no reply to carry the refusal.
			return;
		}

		if (this.#isAllowed(streamId)) incoming.slot!.deliver(new Frame(data, incoming.format, performance.now(), true));
	}

	event({streamId, event}: PayloadOf<'streamEvent'>): void {
		const {slot} = this.#streams.get(streamId) ?? {};
		if (!slot?.isFedBy(this)) return;
		if (event === StreamEvent.interrupted)
			slot.stream.update({state: 'interrupted', reason: 'the source has lost its device'});
		if (event === StreamEvent.resumed) slot.stream.update({state: 'live', reason: ''});
	}

	abandonAll(reason: string): void {
		for (const {slot} of this.#streams.values()) if (slot?.isFedBy(this)) slot.abandon(reason);
	}

	#isAllowed(streamId: number): boolean {
		const {caller, node} = this.client;
		return caller.rights !== 'unauthenticated' || node.access.expects(caller.host, streamId);
	}

	#remember(streamId: number, announced: Incoming): Incoming {
		const {access, config} = this.client.node;
		if (!this.#isAllowed(streamId)) throw access.refusal;
		if (!this.#streams.has(streamId) && this.#streams.size >= config['limits.streams']) {
			throw refused(`this connection has ${this.#streams.size} streams, which is limits.streams`);
		}

		const incoming = {...announced, slot: this.#streams.get(streamId)?.slot};
		this.#streams.set(streamId, incoming);
		return incoming;
	}

	#claim(streamId: number, incoming: Incoming): void {
		const {hub, nonce, access} = this.client.node;
		const {format, route} = incoming;
		if (!this.#isAllowed(streamId)) throw access.refusal;
		if (route.includes(nonce) || route.length > maxRelays) {
			if (incoming.slot?.isFedBy(this)) incoming.slot.end();
			throw refused(`stream ${streamId} has passed this node already, so it would loop. Stop one of its relays.`);
		}

		const wasMine = incoming.slot?.isFedBy(this);
		incoming.slot = hub.claim(streamId, this);
		const {stream} = incoming.slot;
		if (wasMine) stream.update({format, route});
		else
			stream.changed({
				state: stream.status.state === 'interrupted' ? 'interrupted' : 'waiting',
				reason: 'no frames yet',
				format,
				route,
			});
	}
}
