import {withoutSecrets} from '../../../../base/text/sanitize.js';
import {trueSize} from '../../../../media/codecs/frame-parser.js';
import {needsFfmpeg} from '../../../../media/convert/ffmpeg/video-decoder.js';
import {DelayLine} from '../../../../media/delay-line.js';
import type {Frame, StreamFormat} from '../../../../media/frame.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import type {Reader} from '../../../../media/reader.js';
import {asItIs, type Rendition} from '../../../../media/rendition.js';
import {formatOf, type StatsFacts} from '../../../../media/status.js';
import {Stream} from '../../../../media/stream.js';
import {Codec, describeFormat, frameIntervalMs, PixelFormat, type WireFormat} from '../../../../protocol/formats.js';
import type {StreamStats} from '../../../../protocol/state.js';
import type {Settings} from './controls.js';
import type {Speaker} from './speaker.js';
import type {Window} from './window.js';

const lostAfterMs = 1000;
const longestPatienceMs = 30_000;
/** A slow stream may miss one frame, and be late with the next. */
const intervalsOfPatience = 2.5;

/** Decides when a window has no signal. It counts ticks, so a busy machine does not flash static into live video. */
export class SignalWatch {
	#silentMs = 0;
	#lastGapMs = 0;
	#intervalMs = 0;
	#hasHadFrame = false;

	get isLost(): boolean {
		return this.#silentMs > Math.min(Math.max(lostAfterMs, intervalsOfPatience * this.#intervalMs), longestPatienceMs);
	}

	/** Says that this much more time has passed with no frame. */
	wait(ms: number): void {
		this.#silentMs += ms;
	}

	/** Says that a good frame came. One long gap is an outage, and two in a row are the stream's pace. */
	feed(format: WireFormat): void {
		const gapMs = this.#hasHadFrame ? this.#silentMs : 0;
		this.#intervalMs = Math.max(frameIntervalMs(format), Math.min(gapMs, this.#lastGapMs));
		this.#lastGapMs = gapMs;
		this.#silentMs = 0;
		this.#hasHadFrame = true;
	}
}

const tickMs = 125;
const ticksPerOverlay = 4;
const stalledAfterMs = 3000;
/** From here to the screen: the pipe to the window, decoding, and half a refresh. */
const drawingMs = 20;
const maxCaptionLength = 200;

/** A window decodes JPEG, QOI and ZSTD itself. */
const forWindow = ({codec}: StreamFormat): Rendition =>
	needsFfmpeg(codec) ? {codec: Codec.raw, pixelFormat: PixelFormat.yuv420} : asItIs;

/** Takes a stream to whichever window is open for it: always the newest frame, and what to say when there is none. */
export class WindowSink {
	readonly #reader: Reader;
	/** Measures the stream as it comes, since what ffmpeg decodes reaches the window many times larger. */
	readonly #undecoded: Reader;
	/** Takes the stream's pictures to `#reader`, which they reach when their sound plays. */
	readonly #input: Reader;
	readonly #line: DelayLine<Frame>;
	#window: Window | undefined;
	#timer: NodeJS.Timeout | undefined;
	#signal = new SignalWatch();
	#whyUnusable = '';
	#busyMs = 0;
	#format = '';
	#overlay = '';

	/** @param settings The live values of the display's controls. */
	constructor(
		private readonly label: string,
		private readonly title: () => string,
		private readonly settings: Settings,
		stream: Stream,
		budget: MemoryBudget,
		private readonly speaker: Speaker,
	) {
		const due = new Stream(budget);
		const delayMs = (): number => (speaker.isPlaying ? speaker.playout.lagMs - drawingMs : -Infinity);
		const write = (frame: Frame): void => {
			if (speaker.isPlaying) speaker.playout.need(performance.now() - frame.pts + drawingMs);
			this.#line.push(frame);
		};

		this.#line = new DelayLine(budget, delayMs, frame => due.write(frame));
		this.#reader = due.read({write: async frame => this.#show(frame.keep())});
		this.#input = stream.read(
			{write, changed: status => due.changed(status), missed: reason => due.missed(reason)},
			{rendition: forWindow, sound: speaker.reader},
		);
		this.#undecoded = stream.read({write() {}});
		this.connect(undefined);
	}

	/** Why a live stream is not on the screen. */
	get problem(): string {
		if (this.#busyMs > stalledAfterMs || this.#reader.isStalled) return 'the window does not answer';
		if (!this.#signal.isLost || this.#reader.status.state !== 'live') return '';
		return this.#whyUnusable || (this.#window?.isBusy ? '' : 'no frames arrive');
	}

	/** Feeds this window from now on, or none. */
	connect(window: Window | undefined): void {
		this.#window = window;
		this.#signal = new SignalWatch();
		this.#busyMs = 0;
		for (const reader of [this.#reader, this.#input, this.#undecoded]) reader[window ? 'restart' : 'pause']();
		this.#line.clear();
		this.speaker.update(window !== undefined);
		clearInterval(this.#timer);
		let ticks = 0;
		if (window) this.#timer = setInterval(() => this.#tick(window, ticks++ % ticksPerOverlay === 0), tickMs);
	}

	/** Brings the window up to date with the settings and the signal. */
	update(): void {
		const reason = withoutSecrets(this.problem || this.#reader.status.reason).slice(0, maxCaptionLength);
		this.#window?.update(
			this.settings,
			this.#signal.isLost ? {overlay: this.label, noSignal: reason} : {overlay: this.#overlay},
		);
	}

	stats(facts: StatsFacts, problem: string): StreamStats {
		const heard = this.speaker.reader.soundStats();
		const sound = heard && {...heard, reason: heard.reason || this.speaker.problem};
		return this.#reader.stats(
			{...facts, ...this.#weight(), ...(sound && {sound}), format: formatOf(this.#undecoded.status)},
			problem,
		);
	}

	async close(): Promise<void> {
		this.#line.clear();
		await Promise.all([this.#reader.close(), this.#input.close(), this.speaker.stop(), this.#undecoded.close()]);
	}

	#weight(): Pick<StreamStats, 'mbps' | 'bytes'> {
		const isDecoded = needsFfmpeg(formatOf(this.#undecoded.status)?.codec ?? 0);
		const {mbps, bytes} = (isDecoded ? this.#undecoded : this.#reader).counts();
		return {mbps, bytes};
	}

	async #show(frame: Frame): Promise<boolean> {
		const outcome = await this.#window?.show(frame);
		this.#busyMs = 0;
		this.#whyUnusable = outcome?.type === 'unusable' ? outcome.reason : '';
		if (outcome?.type !== 'unusable') this.#signal.feed(frame.format);
		const format = formatOf(this.#undecoded.status) ?? frame.format;
		if (outcome?.type === 'shown') this.#format = describeFormat({...format, ...trueSize(frame)});
		this.update();
		return outcome?.type === 'shown';
	}

	#tick(window: Window, isOverlayDue: boolean): void {
		if (window.isBusy) this.#busyMs += tickMs;
		if (!window.isBusy || this.#whyUnusable) this.#signal.wait(tickMs);
		if (isOverlayDue) {
			window.setTitle(this.title());
			const figures = `  ${this.#format}  ${this.#reader.counts().fps.toFixed(1)} fps  ${this.#weight().mbps.toFixed(1)} Mbps`;
			this.#overlay = this.label + (this.#format && figures);
		}

		this.update();
	}
}
