import {reasonOf} from '../base/errors.js';
import type {Reconciler, Resource} from '../base/reconciler.js';
import type {Config} from '../config/config.js';
import type {NodeEvents} from '../node/core/events.js';
import type {SourceHandle} from '../node/sources/source-kind.js';
import {Codec} from '../protocol/formats.js';
import type {Frame} from './frame.js';
import {anyMode, type ModeRequest, type Source} from './source.js';
import {Stream} from './stream.js';
import {Watchdog} from './watchdog.js';

/** One consumer's claim on a capture. */
export type Claim = {
	/** Absent for a viewer, which takes whatever mode there is. */
	mode?: ModeRequest;
	/** Whether the device should stay open for it, though it wants no frames just now. */
	holdsDevice(): boolean;
};

type CaptureState = 'closed' | 'open' | 'streaming' | 'failed';
export type CaptureContext = {config: Config; events: NodeEvents; reconciler: Reconciler};

/** How long a camera's first frames may be dark or off colour. */
const warmUpMs = 700;

/** One source, captured once for all who claim it. */
export class Capture {
	readonly stream = new Stream();
	readonly claims = new Set<Claim>();
	readonly resource: Resource<CaptureState>;
	readonly #watchdog: Watchdog;
	#source: Source | undefined;
	#stopWatchingControls: (() => void) | undefined;
	#openedMode = '';
	#isStarted = false;
	#hasDelivered = false;
	#lastGoodAt = 0;

	constructor(
		private readonly handle: SourceHandle,
		private readonly context: CaptureContext,
	) {
		this.#watchdog = new Watchdog(context.config['capture.stall_ms'], reason =>
			this.#lose(`${handle.name}: ${reason}`),
		);
		this.resource = context.reconciler.add({
			name: `device ${handle.name}`,
			rest: 'closed',
			wanted: () => this.#wanted(),
			transitions: [
				{from: 'closed', to: 'open', run: async () => this.#explaining(this.#open())},
				{from: 'open', to: 'streaming', run: async () => this.#explaining(this.#start())},
				{from: 'streaming', to: 'open', run: async () => this.#stop()},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	#wanted(): CaptureState {
		const holders = [...this.claims].filter(claim => claim.holdsDevice());
		if (holders.length === 0) return 'closed';
		const mode = holders.find(claim => claim.mode)?.mode;
		const needsOtherMode = mode && this.#openedMode && modeKey(mode) !== this.#openedMode;
		if (needsOtherMode && this.handle.isCamera) return 'closed';
		return this.stream.wantsFrames() ? 'streaming' : 'open';
	}

	async #open(): Promise<void> {
		const mode = [...this.claims].find(claim => claim.mode && claim.holdsDevice())?.mode ?? anyMode;
		const source = this.handle.create();
		const format = await source.open(mode);
		this.#source = source;
		// Else a replug would bring back our older value over the one that another program has set.
		this.#stopWatchingControls = this.handle.watchControls?.();
		this.#openedMode = modeKey(mode);
		this.stream.update({format});
	}

	async #start(): Promise<void> {
		const source = this.#source!;
		this.#lastGoodAt = performance.now();
		try {
			await source.start({
				frame: frame => this.#deliver(frame),
				drop: reason => this.#drop(reason),
				idle: reason => this.#setAway(reason),
				lost: reason => this.#source === source && this.#lose(reason),
			});
		} catch (error) {
			// A handle that could not start may be stale, so the next try opens a new one.
			this.resource.force('failed', '');
			throw error;
		}

		this.#isStarted = true;
		if (!source.mayIdle) this.#watchdog.start(this.stream.status.format);
	}

	async #stop(): Promise<void> {
		if (!this.#isStarted) return;
		this.#isStarted = false;
		this.#watchdog.stop();
		await this.#source?.stop();
		if (this.#hasDelivered) this.#announce('off');
		this.#hasDelivered = false;
		if (this.stream.status.state === 'live') this.stream.update({state: 'waiting', reason: ''});
	}

	async #close(): Promise<void> {
		await this.#stop();
		this.#stopWatchingControls?.();
		this.#stopWatchingControls = undefined;
		await this.#source?.close();
		this.#source = undefined;
		this.#openedMode = '';
	}

	#deliver(frame: Frame): void {
		this.#watchdog.feed();
		this.#lastGoodAt = frame.time;
		if (!this.#hasDelivered) {
			this.#hasDelivered = true;
			this.stream.update({settlesAt: frame.time + (this.handle.isCamera ? warmUpMs : 0)});
			this.#announce('on');
		}

		const {state, format} = this.stream.status;
		if (state !== 'live' || format !== frame.format)
			this.stream.update({state: 'live', reason: '', format: frame.format});
		this.stream.write(frame);
	}

	#drop(reason: string): void {
		this.#watchdog.feed();
		this.stream.missed();
		if (performance.now() - this.#lastGoodAt > 1000) this.#setAway(`${this.handle.name}: ${reason}`);
	}

	#lose(reason: string): void {
		this.#watchdog.stop();
		this.#setAway(reason);
		this.resource.force('failed', reason);
	}

	#setAway(reason: string): void {
		this.stream.update({state: this.stream.status.state === 'waiting' ? 'waiting' : 'interrupted', reason});
	}

	/** Shows a failed step to those who wait for frames. */
	async #explaining(step: Promise<void>): Promise<void> {
		try {
			await step;
		} catch (error) {
			this.#setAway(reasonOf(error));
			throw error;
		}
	}

	#announce(turned: 'on' | 'off'): void {
		const {name, isCamera, deviceId = ''} = this.handle;
		if (isCamera) this.context.events.publish(`camera-${turned}`, `${name} is ${turned}`, {device: name, id: deviceId});
	}
}

const modeKey = ({codec, width, height, fpsN, fpsD}: ModeRequest): string =>
	[codec || Codec.mjpeg, width, height, fpsN && fpsN / (fpsD || 1)].join();
