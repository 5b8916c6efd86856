import type {Socket} from 'node:net';
import {withoutSecrets} from '../../../../base/text/sanitize.js';
import {parseBoolean} from '../../../../base/text/values.js';
import {reasonOf} from '../../../../base/errors.js';
import {Fmp4Muxer, mp4Type, noteBox} from '../../../../media/containers/fmp4.js';
import type {Frame, Track} from '../../../../media/frame.js';
import type {Reader, Sink} from '../../../../media/reader.js';
import type {SoundFrame} from '../../../../media/sound/frame.js';
import {soundPriority, type SoundReader} from '../../../../media/sound/reader.js';
import {awaitingFirstFrame, type StreamStatus} from '../../../../media/status.js';
import {FramePipe} from '../../../../net/frame-pipe.js';
import {Codec} from '../../../../protocol/formats.js';
import {SoundCodec} from '../../../../protocol/sound.js';
import {Refusal} from '../../../core/viewers/refusal.js';
import {beginEndless, isFromAfar, whenOver, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import {parseH264Wanted, Viewer} from './viewer.js';

const noteEveryMs = 1000;

/** Sends a reader's frames down a socket as fragmented MP4, and while the source is away, the reason. */
class Mp4Client implements Sink {
	readonly #muxer: Fmp4Muxer;
	readonly #soundTrack: Track | undefined;
	readonly #pipe: FramePipe;
	#hasGap = false;
	#timer: NodeJS.Timeout | undefined;

	constructor(
		private readonly reader: Reader,
		private readonly sound: SoundReader | undefined,
		private readonly socket: Socket,
	) {
		this.#soundTrack = sound?.track;
		this.#muxer = new Fmp4Muxer(this.#soundTrack);
		this.#pipe = new FramePipe(socket);
		this.#pipe.add(reader);
		if (sound) this.#pipe.add(sound, soundPriority);
	}

	isReady(): boolean {
		return this.#pipe.isFree();
	}

	write(frame: Frame): void {
		// With `encode=off`, the stream's next sender may bring another codec.
		if (frame.format.codec !== Codec.h264) return void this.socket.end();
		if (this.#hasGap && frame.isKey) {
			this.#muxer.closeGap();
			this.#hasGap = false;
		}

		const parts = this.#muxer.mux(frame);
		if (this.sound?.queue.length === 0) parts.push(...this.#muxer.muxSilence(frame.dts - this.sound.patienceMs));
		this.#pipe.send(this.reader, frame, parts);
	}

	writeSound(frame: SoundFrame): void {
		// A player cannot follow a change of the sound's format, and can connect again.
		if (this.#soundTrack && frame.track !== this.#soundTrack) return void this.socket.end();
		this.#pipe.send(this.sound!, frame, this.#muxer.muxSound(frame));
	}

	missed(): void {
		this.#hasGap = true;
	}

	changed({state, reason}: StreamStatus): void {
		clearInterval(this.#timer);
		if (state === 'live') return;
		this.#hasGap = true;
		// The notes also keep a proxy from closing the response.
		const note = noteBox(withoutSecrets(reason || awaitingFirstFrame));
		this.#timer = setInterval(() => this.socket.writableLength > 0 || this.socket.write(note), noteEveryMs).unref();
	}

	close(): void {
		clearInterval(this.#timer);
		this.#pipe.remove(this.reader);
		if (this.sound) this.#pipe.remove(this.sound);
	}
}

function mayEncode(query: URLSearchParams): boolean {
	try {
		return parseBoolean(query.get('encode') || 'on');
	} catch (error) {
		throw new Refusal(400, `encode ${reasonOf(error)}`);
	}
}

/** Serves H.264 as fragmented MP4. */
export async function serveMp4(exchange: Exchange, web: WebContext): Promise<void> {
	const wanted = parseH264Wanted(exchange.query);
	// A client that gets no H.264 asks for MJPEG next, and then finds that running.
	if (!mayEncode(exchange.query)) wanted.rendition = {...wanted.rendition, codec: Codec.mjpeg, alsoTakes: [Codec.h264]};
	web.admit(exchange);
	const viewer = new Viewer(wanted, web, {takes: [SoundCodec.opus, SoundCodec.aac], isForPeer: isFromAfar(exchange)});
	whenOver(exchange, () => viewer.close());
	const first = await viewer.open(exchange.signal);
	if (first.format.codec !== Codec.h264) return void exchange.response.writeHead(204).end();
	const {sound} = viewer;
	if (sound?.problem) exchange.response.setHeader('X-Sound-Problem', encodeURIComponent(withoutSecrets(sound.problem)));
	const socket = beginEndless(exchange, mp4Type(first, sound?.track));
	if (!socket) return;
	const client = new Mp4Client(viewer.reader, sound, socket);
	whenOver(exchange, () => client.close());
	viewer.connect(client, {write: frame => client.writeSound(frame), isReady: () => client.isReady()});
}
