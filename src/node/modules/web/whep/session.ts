import {randomUUID} from 'node:crypto';
import net from 'node:net';
import {interfaceAddresses, isLoopback} from '../../../../base/address.js';
import {reasonOf} from '../../../../base/errors.js';
import type {Config} from '../../../../config/config.js';
import {isBFrame} from '../../../../media/codecs/h264.js';
import {avcConfiguration} from '../../../../media/containers/avc.js';
import type {Frame} from '../../../../media/frame.js';
import type {SoundOptions} from '../../../../media/sound/reader.js';
import type {Wanted} from '../../../core/viewers/query.js';
import {Refusal} from '../../../core/viewers/refusal.js';
import {Viewer} from '../h264/viewer.js';
import type {WebContext} from '../web-context.js';
import type {News, Order} from './messages.js';
import {candidatesIn, payloadFor, type Offer} from './offer.js';
import type {WebRtcProcess} from './process.js';
import {WhepSender} from './sender.js';
import {WhepSoundSender} from './sound-sender.js';

const connectWithinMs = 10_000;
const maxCandidates = 32;
/** In kbit/s. Only a `bitrate` makes H.264 be encoded anew, and this one leaves the rate to the quality. */
const generousBitrate = 20_000;

/** The address that HTTP is confined to, if any. A proxy on loopback serves browsers elsewhere, so that is none. */
function confinedAddress(config: Config): string | undefined {
	const {host} = config['http.listen']!;
	if (net.isIP(host) && !isLoopback(host) && !['0.0.0.0', '::'].includes(host)) return host;
	// The library offers loopback only when it is bound there.
	const addresses = interfaceAddresses();
	return addresses.length > 0 && addresses.every(({internal}) => internal) ? '127.0.0.1' : undefined;
}

/** One player, from its offer until its connection ends. */
export class WhepSession {
	readonly id = randomUUID();
	readonly #over = new AbortController();
	/** Aborts when the session has ended, with a Refusal that says why. */
	readonly signal: AbortSignal = this.#over.signal;
	/** Set from the offer on. */
	#viewer: Viewer | undefined;
	#soundOptions: SoundOptions = {};
	#soundSender: WhepSoundSender | undefined;
	#sender: WhepSender | undefined;
	#onAnswer: ((sdp: string) => void) | undefined;
	#timer: NodeJS.Timeout | undefined;
	#candidates = 0;

	constructor(
		private readonly wanted: Wanted,
		private readonly web: WebContext,
		private readonly process: WebRtcProcess,
	) {}

	/** Gives the SDP answer, once the stream has a frame. */
	async open(offer: Offer, isForPeer: boolean): Promise<string> {
		const {config, budget} = this.web.node;
		this.signal.throwIfAborted();
		// Opus has the lowest number, so other sound is converted to that.
		this.#soundOptions = {isForPeer, takes: Object.keys(offer.audio?.types ?? {}).map(Number)};
		const viewer = (this.#viewer = new Viewer(
			{...this.wanted, ...(!offer.audio && {isMuted: true})},
			this.web,
			this.#soundOptions,
		));
		const [first] = await Promise.all([viewer.open(this.signal), this.process.ready]);
		this.signal.throwIfAborted();
		const record = first.track.config && avcConfiguration(first.track.config);
		const payload = payloadFor(offer, record?.[1] ?? 0);
		const track = viewer.sound?.track;
		this.#soundSender = track && new WhepSoundSender(track, budget, order => this.#send(order));
		const [stunServers, port] = [config['http.stun_servers'], config['http.webrtc_port']];
		// An answer takes a second at most. Without one the process has hung, and the next player gets a new process.
		this.#timer = setTimeout(() => (this.#onAnswer ? this.process.stop('has hung') : this.#giveUp()), connectWithinMs);
		this.#send({
			open: {offer, payload, sound: track?.format.sound, stunServers, port, address: confinedAddress(config)},
		});
		return new Promise((resolve, reject) => {
			this.#onAnswer = resolve;
			this.signal.addEventListener('abort', () => reject(this.signal.reason as Error));
		});
	}

	/**
	 * The node learns a player's address from the player's own checks, and so sends nothing to an address that an offer
	 * merely names. Only a node behind NAT, which has a STUN server, must send first.
	 */
	addCandidates(sdp: string): void {
		if (this.web.node.config['http.stun_servers'].length === 0) return;
		for (const candidate of candidatesIn(sdp)) if (++this.#candidates <= maxCandidates) this.#send({candidate});
	}

	hear(news: News): void {
		if ('sent' in news) this.#sender?.sent(news.sent);
		else if ('distress' in news) this.#sender?.distress();
		else if ('answer' in news) this.#answered(news.answer);
		else if ('connected' in news) this.#play();
		else this.close(new Refusal(news.status, news.ended));
	}

	close(why = new Refusal(503, 'the session has ended.')): void {
		if (this.signal.aborted) return;
		clearTimeout(this.#timer);
		this.#viewer?.close();
		this.#sender?.close();
		this.#soundSender?.close();
		this.#send({close: true});
		this.#over.abort(why);
	}

	#send(order: Order): void {
		this.process.send({session: this.id, ...order});
	}

	#answered(sdp: string): void {
		this.#onAnswer?.(sdp);
		this.#onAnswer = undefined;
	}

	#giveUp(): void {
		const reason = `a WHEP player did not connect in ${connectWithinMs / 1000} s. It must reach this machine by UDP: see http.webrtc_port.`;
		this.web.node.events.warn(reason);
		this.close(new Refusal(503, reason));
	}

	#play(): void {
		clearTimeout(this.#timer);
		this.#sender?.close();
		const viewer = this.#viewer!;
		const sender = new WhepSender(viewer.reader, order => this.#send(order));
		this.#sender = sender;
		const write = (frame: Frame): Promise<boolean> | void => {
			if (!viewer.wanted.rendition.bitrate && isBFrame(frame.data)) return void this.#encodeAnew();
			return sender.write(frame, this.#soundSender?.notePicture(frame));
		};

		// What has waited since the offer may be older than the current GOP.
		viewer.reader.pause();
		viewer.reader.restart();
		viewer.connect({write, isReady: () => sender.isReady()}, this.#soundSender);
	}

	/** Browsers show WebRTC's frames in the order of their arrival, so B-frames make the picture jump back and forth. */
	async #encodeAnew(): Promise<void> {
		const {wanted} = this.#viewer!;
		this.#viewer!.close();
		this.#viewer = new Viewer(
			{...wanted, rendition: {...wanted.rendition, bitrate: generousBitrate}},
			this.web,
			this.#soundOptions,
		);
		try {
			await this.#viewer.open(this.signal);
			this.#play();
		} catch (error) {
			if (this.signal.aborted) return;
			this.web.node.events.warn(`WebRTC cannot carry B-frames, and encoding anew failed: ${reasonOf(error)}`);
			this.close();
		}
	}
}
