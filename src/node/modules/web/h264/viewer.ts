import type {Frame} from '../../../../media/frame.js';
import {awaitFrame} from '../../../../media/fresh-frame.js';
import {Reader, type Sink} from '../../../../media/reader.js';
import {SoundReader, type SoundOptions, type SoundSink} from '../../../../media/sound/reader.js';
import type {StreamStatus} from '../../../../media/status.js';
import {Codec} from '../../../../protocol/formats.js';
import {parseWanted, type Wanted} from '../../../core/viewers/query.js';
import {noFrameAsRefusal, patience} from '../pictures/patience.js';
import type {WebContext} from '../web-context.js';

/** Reads the query of a request for H.264. */
export function parseH264Wanted(query: URLSearchParams): Wanted {
	return parseWanted(query, Codec.h264);
}

/** The reader of one H.264 viewer. Frames wait in the reader until `connect` gives them a way to go. */
export class Viewer implements Sink {
	readonly reader: Reader;
	readonly sound: SoundReader | undefined;
	#outlet: Sink | undefined;
	#soundOutlet: SoundSink | undefined;
	#onWaitingFrame: ((frame: Frame) => void) | undefined;
	#isAttached = false;
	#isClosed = false;

	constructor(
		readonly wanted: Wanted,
		private readonly web: WebContext,
		soundOptions: SoundOptions,
	) {
		const soundSink: SoundSink = {
			write: frame => this.#soundOutlet?.write(frame),
			isReady: () => this.#soundOutlet?.isReady?.() ?? true,
		};
		this.sound = wanted.isMuted ? undefined : new SoundReader(soundSink, web.node.budget, soundOptions);
		this.reader = new Reader(this, web.node.budget, {sound: this.sound});
	}

	/** Joins the stream, and gives the first frame, which goes on waiting. Throws the reason if no frame comes. */
	async open(signal?: AbortSignal): Promise<Frame> {
		const {reader, wanted, web} = this;
		return awaitFrame(reader, {patience, signal}, finish => {
			this.#onWaitingFrame = finish;
			web.pictures.attach(wanted, reader).then(() => (this.#isAttached = true), finish);
		}).catch(noFrameAsRefusal);
	}

	connect(outlet: Sink, soundOutlet?: SoundSink): void {
		if (this.#isClosed) return;
		this.#outlet = outlet;
		this.#soundOutlet = soundOutlet;
		this.web.traffic.add(this.reader);
		outlet.changed?.(this.reader.status);
		this.reader.resume();
	}

	/** The source and its encoder run on for a while, for a viewer that comes back. */
	close(): void {
		const {reader, wanted, web} = this;
		if (this.#isClosed) return;
		this.#isClosed = true;
		this.#outlet = this.#soundOutlet = undefined;
		reader.queue.clear();
		web.traffic.remove(reader);
		if (this.#isAttached) web.pictures.linger(wanted, reader);
		else void reader.close();
	}

	isReady(): boolean {
		if (this.#outlet) return this.#outlet.isReady?.() ?? true;
		if (this.#onWaitingFrame && this.reader.queue.length > 0) {
			this.#onWaitingFrame(this.reader.queue.frames[0]!);
			this.#onWaitingFrame = undefined;
		}

		return this.#isClosed;
	}

	wantsNext(): boolean {
		return !this.#isClosed;
	}

	write(frame: Frame): Promise<boolean> | void {
		return this.#outlet?.write(frame);
	}

	changed(status: StreamStatus): void {
		this.#outlet?.changed?.(status);
	}

	missed(reason: string): void {
		this.#outlet?.missed?.(reason);
	}
}
