import {withoutSecrets} from '../../../../base/text/secrets.js';
import {jpegSize} from '../../../../media/codecs/jpeg.js';
import {createConverter, type Converter} from '../../../../media/convert/converter.js';
import {needsFfmpeg} from '../../../../media/convert/ffmpeg/video-decoder.js';
import {FramePump} from '../../../../media/frame-pump.js';
import type {Frame} from '../../../../media/frame.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import {RateMeter} from '../../../../media/rate-meter.js';
import {FrameQueue, latestOnly} from '../../../../media/reader.js';
import type {Output, StreamStatus} from '../../../../media/stream.js';
import {Codec, describeFormat, PixelFormat} from '../../../../protocol/formats.js';
import type {StreamStats} from '../../../../protocol/state.js';
import type {Settings} from './controls.js';
import {SignalWatch} from './signal-watch.js';
import type {Window} from './window.js';

const tickMs = 125;
const ticksPerOverlay = 4;
const stalledAfterMs = 3000;
const maxCaptionLength = 200;

/** Takes a stream to whichever window is open for it: always the newest frame, and what to say when there is none. */
export class WindowFeed implements Output {
	status: StreamStatus = {state: 'waiting', reason: ''};
	readonly #pump: FramePump;
	readonly #meter = new RateMeter();
	#window: Window | undefined;
	#timer: NodeJS.Timeout | undefined;
	#signal = new SignalWatch();
	#decoder: Converter | undefined;
	/** What the frames that ffmpeg has decoded since the last one shown weighed in the stream. */
	#codedBytes = 0;
	#whyUnusable = '';
	#busyMs = 0;
	#format = '';
	#overlay = '';

	/** @param settings The live values of the display's controls. */
	constructor(
		private readonly label: string,
		private readonly settings: Settings,
		budget: MemoryBudget,
	) {
		this.#pump = new FramePump(new FrameQueue(latestOnly, budget), async frame => this.#show(frame));
	}

	/** Why a live stream is not on the screen. */
	get problem(): string {
		if (this.#busyMs > stalledAfterMs) return 'the window does not answer';
		return this.#signal.isLost && this.status.state === 'live' ? this.#whyUnusable : '';
	}

	/** Feeds this window from now on, or none. */
	connect(window: Window | undefined): void {
		this.#window = window;
		this.#signal = new SignalWatch();
		this.#busyMs = 0;
		this.#pump.queue.clear();
		this.#closeDecoder();
		clearInterval(this.#timer);
		let ticks = 0;
		if (window) this.#timer = setInterval(() => this.#tick(window, ticks++ % ticksPerOverlay === 0), tickMs);
	}

	write(frame: Frame): void {
		if (!this.#window) return;
		if (!needsFfmpeg(frame.format.codec)) {
			this.#closeDecoder();
			return this.#pump.write(frame);
		}

		this.#codedBytes += frame.data.length;
		this.#decoder ??= createConverter(
			{codec: Codec.raw, pixelFormat: PixelFormat.yuv420},
			{frame: decoded => this.#pump.write(decoded), drop: reason => this.#drop(reason)},
		);
		this.#decoder.push(frame);
	}

	changed(status: StreamStatus): void {
		this.status = status;
	}

	missed(): void {
		if (this.#window) this.#pump.queue.drops++;
	}

	wantsFrames(): boolean {
		return this.#window !== undefined;
	}

	/** Brings the window up to date with the settings and the signal. */
	update(): void {
		const reason = withoutSecrets(this.problem || this.status.reason).slice(0, maxCaptionLength);
		this.#window?.update(
			this.settings,
			this.#signal.isLost ? {overlay: this.label, noSignal: reason} : {overlay: this.#overlay},
		);
	}

	report(): Partial<StreamStats> {
		return {...this.#pump.queue.report(), ...this.#meter.read()};
	}

	async #show(frame: Frame): Promise<boolean> {
		const outcome = await this.#window?.show(frame);
		this.#busyMs = 0;
		this.#whyUnusable = outcome?.type === 'unusable' ? outcome.reason : '';
		if (outcome?.type !== 'unusable') this.#signal.feed(frame.format);
		if (outcome?.type === 'shown') this.#count(frame);
		this.#codedBytes = 0;
		this.update();
		return outcome?.type === 'shown';
	}

	#count({data, format}: Frame): void {
		this.#meter.add(this.#decoder ? this.#codedBytes : data.length);
		// A JPEG's own header is the truth: its stream may have announced no size, or another.
		const {width, height} = (format.codec === Codec.mjpeg && jpegSize(data)) || format;
		this.#format = describeFormat({...((this.#decoder && this.status.format) ?? format), width, height});
	}

	#tick(window: Window, isOverlayDue: boolean): void {
		if (window.isBusy) this.#busyMs += tickMs;
		if (!window.isBusy || this.#whyUnusable) this.#signal.wait(tickMs);
		if (isOverlayDue) {
			const {fps, mbps} = this.#meter.read();
			const figures = `  ${this.#format}  ${fps.toFixed(1)} fps  ${mbps.toFixed(1)} Mbps`;
			this.#overlay = this.label + (this.#format && figures);
		}

		this.update();
	}

	#drop(reason: string): void {
		this.#pump.queue.drops++;
		this.#whyUnusable = reason || this.#whyUnusable;
	}

	#closeDecoder(): void {
		this.#decoder?.close();
		this.#decoder = undefined;
	}
}
