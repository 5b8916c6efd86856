import {isDeepStrictEqual} from 'node:util';
import {BackOff, type Cause} from '../base/back-off.js';
import {reasonOf} from '../base/errors.js';
import type {Reconciler, Resource} from '../base/reconciler.js';
import {withoutSecrets} from '../base/text/sanitize.js';
import {waitUntil} from '../base/wait-until.js';
import {Codec, fpsOf} from '../protocol/formats.js';
import type {EncoderSetup} from './convert/ffmpeg/encoder-setup.js';
import type {Edit} from './edit.js';
import {Editor} from './editor.js';
import type {Frame} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import {RateMeter} from './rate-meter.js';
import {tellSound} from './sound/news.js';
import {OwnSound} from './sound/own-sound.js';
import {anyMode, type ModeRequest, type ResolvedSource, type SourceListener} from './source.js';
import {awaitingFirstFrame, formatOf} from './status.js';
import {Stream} from './stream.js';
import {Watchdog} from './watchdog.js';

/** One reason to keep a source open. */
export type Claim = {
	/** Absent for a viewer, which takes whatever mode there is. */
	mode?: ModeRequest;
	/** For a viewer that could take the source's own H.264 untouched. */
	prefersH264?: boolean;
	/** Asks for the sound that the source itself has. */
	wantsSound?: boolean;
	/** Whether the source should stay open even if no frames are wanted just now. Yes, unless it says otherwise. */
	holdsDevice?: () => boolean;
};

export type SourceContext = {
	reconciler: Reconciler;
	budget: MemoryBudget;
	encoder?: EncoderSetup;
	/** How long a source may give no frame before it is restarted. */
	stallMs: number;
};

/** How long a borrower waits for a device to close. */
const closingMs = 3000;

type SourceState = 'closed' | 'open' | 'streaming' | 'failed';

/** The stream of one source. It runs the source while frames are wanted, and starts it again after any failure. */
export class SourceStream extends Stream {
	readonly claims = new Set<Claim>();
	readonly #resource: Resource<SourceState>;
	readonly #watchdog: Watchdog;
	readonly #backOff: BackOff;
	readonly #meter = new RateMeter();
	#edit: Edit | undefined;
	#editor: Editor | undefined;
	#ownSound: OwnSound | undefined;
	/** How many others have borrowed the device. */
	#loans = 0;
	/** Set while the source is open. */
	#openedMode = '';
	/** Whether it was opened in H.264 only because its viewers preferred that. */
	#hasPreferredMode = false;
	/** Set while the source is started. */
	#listener: SourceListener | undefined;
	#hasDelivered = false;
	/** Set from a failure until the next start. What the source still says in that time is ignored. */
	#hasFailed = false;
	#lastGoodAt = 0;
	/** Why the frames since the last good one were dropped, if any were. */
	#dropReason = '';

	/** @param predecessor Resolves when an earlier stream has let go of the same device. */
	constructor(
		readonly source: ResolvedSource,
		{reconciler, budget, encoder, stallMs}: SourceContext,
		predecessor?: Promise<void>,
	) {
		super(budget, () => reconciler.poke(), encoder);
		this.#backOff = source.backOff ?? new BackOff();
		this.update({reason: this.#backOff.blocker() ?? '', sourceMeter: this.#meter, ...source.announced});
		this.#watchdog = new Watchdog(Math.max(stallMs, source.patienceMs ?? 0), {
			late: reason =>
				this.#setAway(
					this.#dropReason
						? `${source.name}: ${this.#dropReason}`
						: this.#backOff.reason || `${source.name}: ${reason}`,
				),
			// The watchdog spaces its own restarts.
			stalled: source.waitsForSender
				? undefined
				: reason =>
						this.#fail(`${source.name}: ${this.#dropReason || `${reason}, so it is being restarted`}`, 'absent'),
		});
		this.#resource = reconciler.add({
			name: `device ${source.name}`,
			rest: 'closed',
			wanted: () => this.#wanted(),
			trouble: () => this.#trouble(),
			transitions: [
				{
					from: 'closed',
					to: 'open',
					blockedBy: () => this.#backOff.blocker(),
					run: async () => this.#explaining(this.#open(predecessor)),
				},
				{from: 'open', to: 'streaming', run: async () => this.#explaining(this.#start())},
				{from: 'streaming', to: 'open', run: async () => this.#stop()},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	/** A source that runs without the sound that is now wanted starts again, but not under a task for a viewer's sake. */
	addClaim(claim: Claim): void {
		this.claims.add(claim);
		if (!claim.wantsSound || !this.#listener || this.#listener.sound) return;
		if (this.source.isListener || (!claim.mode && [...this.claims].some(({mode}) => mode))) {
			const problem = `${this.source.name} is running without sound. Start the first of its streams with audio=auto`;
			return tellSound(this.sound, {problem});
		}

		this.#hasFailed = true;
		tellSound(this.sound, {});
		this.#setAway(`${this.source.name} is starting again, with sound`);
		this.#resource.force('failed', '');
	}

	/** Closes the source for good. */
	async retire(): Promise<void> {
		await this.#resource.retire();
		this.edit(undefined);
	}

	/** Changes every picture from now on. With no edit, the source's frames pass as they are. */
	edit(edit: Edit | undefined): void {
		if (isDeepStrictEqual(edit, this.#edit)) return;
		this.#edit = edit;
		if (edit) return (this.#editor ??= new Editor(this, this.budget, this.encoder)).apply(edit);
		this.#editor?.close();
		this.#editor = undefined;
	}

	/** Closes the source for as long as some work needs its device. */
	async lend<T>(reason: string, work: () => Promise<T>): Promise<T> {
		this.#loans++;
		try {
			this.#setAway(reason);
			this.#resource.retryNow();
			await waitUntil(() => !this.#openedMode, closingMs);
			return await work();
		} finally {
			this.#loans--;
			this.#clearReasonIfIdle();
			this.#resource.retryNow();
		}
	}

	/** A source that is open but not started would not notice that its device has gone. */
	deviceGone(reason: string): void {
		if (this.#openedMode && !this.#listener) this.#fail(reason, 'absent');
	}

	/** The stream that the source's own frames go to. */
	get #captured(): Stream {
		return this.#editor?.input ?? this;
	}

	#holders(): Claim[] {
		return [...this.claims].filter(claim => claim.holdsDevice?.() ?? true);
	}

	#wanted(): SourceState {
		const holders = this.#holders();
		if (holders.length === 0 || this.#loans > 0) return 'closed';
		const mode = holders.find(claim => claim.mode)?.mode;
		const needsOtherMode = mode
			? modeKey(mode) !== this.#openedMode
			: this.#hasPreferredMode && !holders.some(claim => claim.prefersH264);
		if (this.#openedMode && needsOtherMode && this.source.hasOneMode) return 'closed';
		return this.wantsFrames() ? 'streaming' : 'open';
	}

	#trouble(): string | undefined {
		const wanted = this.#wanted();
		if (wanted === 'closed' || this.status.state === 'live') return undefined;
		return this.status.reason || (wanted === 'streaming' ? awaitingFirstFrame : undefined);
	}

	async #open(predecessor: Promise<void> | undefined): Promise<void> {
		await predecessor;
		const holders = this.#holders();
		const asked = holders.find(claim => claim.mode)?.mode;
		// Any other reader would need that H.264 decoded.
		const prefersH264 = holders.length > 0 && holders.every(claim => claim.prefersH264);
		const tracks = await this.source.open(asked ?? {...anyMode, prefersH264});
		this.#hasPreferredMode = prefersH264 && tracks[0]?.format.codec === Codec.h264;
		this.#openedMode = modeKey(asked ?? {...anyMode, codec: this.#hasPreferredMode ? Codec.h264 : 0});
		this.#captured.update({tracks});
		this.#clearReasonIfIdle();
	}

	async #start(): Promise<void> {
		const isHeard = (): boolean => this.#listener === listener && !this.#hasFailed && this.#loans === 0;
		const listener: SourceListener = {
			frame: frame => isHeard() && this.#deliver(frame),
			drop: reason => isHeard() && this.#drop(reason),
			idle: reason => isHeard() && this.#idle(reason),
			lost: reason => isHeard() && this.#fail(reason),
		};
		if ([...this.claims].some(claim => claim.wantsSound)) {
			const ownSound = (this.#ownSound ??= new OwnSound(this.sound, this.budget));
			listener.sound = news => isHeard() && ownSound.hear(news);
		}

		this.#listener = listener;
		this.#hasFailed = false;
		this.#backOff.trying();
		this.#watchdog.reset();
		this.#lastGoodAt = performance.now();
		this.#dropReason = '';
		try {
			await this.source.start(listener);
		} catch (error) {
			this.#listener = undefined;
			// A handle that could not start may be stale, so the next try opens a new one.
			this.#resource.force('failed', '');
			throw error;
		}

		if (isHeard()) this.#watchdog.start(formatOf(this.status));
	}

	async #stop(): Promise<void> {
		if (!this.#listener) return;
		this.#listener = undefined;
		this.#watchdog.stop();
		this.#ownSound?.stop();
		await this.source.stop();
		if (this.#hasDelivered) this.source.turned?.('off');
		this.#hasDelivered = false;
		if (this.#captured.status.state === 'live') this.#captured.update({state: 'waiting', reason: ''});
	}

	async #close(): Promise<void> {
		await this.#stop();
		if (this.#openedMode) await this.source.close();
		this.#openedMode = '';
	}

	#deliver(frame: Frame): void {
		this.#watchdog.feed();
		this.#meter.add(frame.data.length, frame.dts);
		this.#lastGoodAt = frame.dts;
		this.#dropReason = '';
		if (!this.#hasDelivered) {
			const {warmUpMs} = this.source;
			this.#hasDelivered = true;
			this.#backOff.succeeded();
			if (warmUpMs) this.#captured.update({settlesAt: frame.pts + warmUpMs});
			this.source.turned?.('on');
		}

		this.#captured.publish(frame);
	}

	#drop(reason: string): void {
		// The watchdog goes unfed: a source that gives nothing but bad frames has stalled, and a restart may mend it.
		this.#dropReason = reason;
		this.#captured.lose();
		if (performance.now() - this.#lastGoodAt > 1000) this.#setAway(`${this.source.name}: ${reason}`);
	}

	#idle(reason: string): void {
		this.#watchdog.excuse();
		this.#setAway(reason || this.status.reason);
	}

	#fail(failure: string, cause?: Cause): void {
		const reason = this.#backOff.failed(withoutSecrets(failure), cause);
		this.#hasFailed = true;
		this.#watchdog.stop();
		this.#setAway(reason);
		this.#resource.force('failed', reason);
	}

	/** No frame will come to show that the trouble is over. */
	#clearReasonIfIdle(): void {
		if (!this.wantsFrames()) this.#captured.update({state: 'waiting', reason: ''});
	}

	#setAway(reason: string): void {
		const captured = this.#captured;
		captured.update({
			state: captured.status.state === 'waiting' ? 'waiting' : 'interrupted',
			reason: withoutSecrets(reason),
		});
	}

	/** Shows a failed step to those who wait for frames. */
	async #explaining(step: Promise<void>): Promise<void> {
		try {
			await step;
		} catch (error) {
			// A device that is missing or busy costs nothing to ask again.
			const reason = this.#backOff.failed(withoutSecrets(reasonOf(error)), 'absent');
			this.#setAway(reason);
			throw new Error(reason, {cause: error});
		}
	}
}

const modeKey = ({codec, width, height, fpsN, fpsD, fourcc}: ModeRequest): string =>
	[codec || Codec.mjpeg, width, height, fpsOf({fpsN, fpsD}), fourcc].join();
