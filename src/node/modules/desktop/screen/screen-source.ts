import {startTicker} from '../../../../base/ticker.js';
import {Frame, videoTrack, type StreamFormat, type Track} from '../../../../media/frame.js';
import type {Source, SourceListener} from '../../../../media/source.js';
import {attachSegment, type Segment} from '../../../../native/x11/shared-memory.js';
import {Codec, frameIntervalMs, Origin, PixelFormat} from '../../../../protocol/formats.js';
import {Helper} from '../helper.js';
import type {GrabConversation} from './grab-role.js';
import {locate, type ScreenTarget} from './region.js';
import type {Screens} from './screens.js';

type Grab = {helper: Helper<GrabConversation>; segment: Segment; track: Track};

/** A grab that could not start fails again for this long without another process being spent on it. */
const failureLastsMs = 3000;
const failures = new WeakMap<Screens, {error: unknown; time: number}>();

/** A region of the screen. A helper has the X server draw it into memory that the node shares, so nothing is copied. */
export class ScreenSource implements Source {
	#grab: Grab | undefined;
	#listener: SourceListener | undefined;
	#stopTicker: (() => void) | undefined;
	#isGrabbing = false;

	constructor(
		private readonly screens: Screens,
		private readonly target: ScreenTarget,
		private readonly rate: {fpsN: number; fpsD: number},
	) {}

	async open(): Promise<Track[]> {
		const {screens} = this;
		const monitors = await screens.monitors();
		const region = locate(this.target, monitors);
		const failure = failures.get(screens);
		if (failure && performance.now() - failure.time < failureLastsMs) throw failure.error;
		const helper = new Helper<GrabConversation>('grab', screens.display, {region, monitors}, () => this.#deliver());
		try {
			const {segmentId, fourcc, stride} = await helper.ready;
			const {width, height} = region;
			const format: StreamFormat = {
				...{codec: Codec.raw, pixelFormat: PixelFormat.none, origin: Origin.software, width, height, ...this.rate},
				layout: {fourcc, stride, range: 'full', matrix: 'bt601'},
			};
			this.#grab = {helper, segment: attachSegment(segmentId, stride * height), track: videoTrack(format)};
			return [this.#grab.track];
		} catch (error) {
			failures.set(screens, {error, time: performance.now()});
			screens.forget();
			await helper.stop();
			throw error;
		}
	}

	async start(listener: SourceListener): Promise<void> {
		const {helper} = this.#grab!;
		this.#listener = listener;
		void helper.ended.then(reason => {
			if (this.#listener !== listener) return;
			this.screens.forget();
			listener.lost(reason);
		});
		this.#stopTicker = startTicker(frameIntervalMs(this.rate), () => {
			if (!this.#isGrabbing) helper.send('grab');
			this.#isGrabbing = true;
		});
	}

	async stop(): Promise<void> {
		this.#stopTicker?.();
		this.#listener = undefined;
	}

	async close(): Promise<void> {
		const grab = this.#grab;
		this.#grab = undefined;
		this.#isGrabbing = false;
		grab?.segment.detach();
		await grab?.helper.stop();
	}

	#deliver(): void {
		this.#isGrabbing = false;
		if (this.#grab) this.#listener?.frame(new Frame(this.#grab.segment.bytes, this.#grab.track, {isBorrowed: true}));
	}
}
