import {reasonOf} from '../../../../base/errors.js';
import type {Reconciler, Resource} from '../../../../base/reconciler.js';
import {DelayLine} from '../../../../media/delay-line.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import {mostSlipSamples, stretched} from '../../../../media/sound/card-clock.js';
import {samplesOf, samplesPerMs, type SoundFrame} from '../../../../media/sound/frame.js';
import {Playout} from '../../../../media/sound/playout.js';
import {SoundReader} from '../../../../media/sound/reader.js';
import type * as Alsa from '../../../../native/alsa.js';
import {SoundCodec} from '../../../../protocol/sound.js';
import type {Settings} from './controls.js';

/** How much the card has in hand. It covers a stall of the node's thread. */
const leadMs = 80;
/** By how much the device's own delay is taken to shrink with each frame, until it shows again. */
const forgottenMs = 0.2;
/** A smaller error is worked off by resampling, and a greater by silence or a skip. */
const jumpMs = 20;
const toleranceMs = 4;
const retryMs = 2000;

type Device = {pcm: Alsa.Pcm; Overrun: typeof Alsa.Overrun; isStarted: boolean};

/** Plays a window's sound through ALSA, each sample `playout.lagMs` after its capture. */
export class Speaker {
	readonly reader: SoundReader;
	readonly playout = new Playout();
	readonly #line: DelayLine<SoundFrame>;
	readonly #name: string;
	#resource: Resource<'closed' | 'open' | 'failed'> | undefined;
	#device: Device | undefined;
	#recovery: Promise<void> | undefined;
	/** When the last sample that was written will have been played. */
	#playsUntil = 0;
	/** The delay beyond the card's buffer. That of a sound server or of Bluetooth can be longer than the lead. */
	#downstreamMs = 0;
	#hasWindow = false;

	/** @param settings The live values of the display's controls. */
	constructor(
		private readonly node: {reconciler: Reconciler; budget: MemoryBudget},
		private readonly streamId: number,
		output: string,
		private readonly settings: Pick<Settings, 'volume' | 'mute'>,
	) {
		this.#name = output.replace(/^alsa:/i, '') || 'default';
		this.#line = new DelayLine(
			node.budget,
			() => this.playout.lagMs - leadMs - this.#downstreamMs,
			frame => this.#play(frame),
		);
		const write = (frame: SoundFrame): void => {
			if (!this.isPlaying) return;
			this.playout.need(performance.now() - frame.pts + leadMs + this.#downstreamMs);
			this.#line.push(frame);
		};

		this.reader = new SoundReader({write, changed: () => this.update()}, node.budget, {takes: [SoundCodec.pcm]});
	}

	get isPlaying(): boolean {
		return this.#device !== undefined && this.reader.status.state === 'live';
	}

	/** Why the card plays nothing. */
	get problem(): string {
		return this.#isWanted() ? (this.#resource?.problem ?? '') : '';
	}

	/** Follows the window and the controls. The card is held only while there is something to hear. */
	update(hasWindow: boolean = this.#hasWindow): void {
		this.#hasWindow = hasWindow;
		if (this.#isWanted()) this.#resource ??= this.#addResource();
		if (this.#resource) this.node.reconciler.poke();
	}

	async stop(): Promise<void> {
		this.#hasWindow = false;
		await this.#resource?.retire();
	}

	#isWanted(): boolean {
		return this.#hasWindow && !this.settings.mute && this.reader.track !== undefined;
	}

	#addResource(): Resource<'closed' | 'open' | 'failed'> {
		return this.node.reconciler.add({
			name: `sound of window ${this.streamId}`,
			rest: 'closed',
			wanted: () => (this.#isWanted() ? 'open' : 'closed'),
			retryMs: () => retryMs,
			transitions: [
				{from: 'closed', to: 'open', run: async () => this.#open()},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	async #open(): Promise<void> {
		try {
			const {Pcm, Overrun} = await import('../../../../native/alsa.js');
			this.#device = {pcm: await Pcm.open(this.#name, 'playback'), Overrun, isStarted: false};
		} catch (error) {
			throw new Error(`${this.#explain(error)} (sound.output names the device)`, {cause: error});
		}
	}

	async #close(): Promise<void> {
		const device = this.#device;
		this.#device = undefined;
		this.#line.clear();
		await this.#recovery;
		await device?.pcm.close();
	}

	#play(frame: SoundFrame): void {
		const device = this.#device;
		if (!device || this.#recovery) return;
		const fail = (error: unknown): void => this.#resource!.force('failed', this.#explain(error));
		try {
			this.#write(device, frame);
		} catch (error) {
			if (!(error instanceof device.Overrun)) return fail(error);
			device.isStarted = false;
			this.#recovery = device.pcm
				.prepare()
				.catch(fail)
				.finally(() => (this.#recovery = undefined));
		}
	}

	#write(device: Device, {data, pts}: SoundFrame): void {
		const {pcm} = device;
		const [now, heldMs] = [performance.now(), device.isStarted ? pcm.delay() / samplesPerMs : 0];
		const bufferedMs = (pcm.bufferSamples - pcm.available()) / samplesPerMs;
		this.#downstreamMs = Math.max(0, heldMs - bufferedMs, this.#downstreamMs - forgottenMs);
		// A plug-in with no clock never holds anything.
		const startsAt = heldMs > 0 || !device.isStarted ? now + heldMs : Math.max(now, this.#playsUntil);
		const samples = inStep(samplesOf(data), pts + this.playout.lagMs - startsAt);
		if (samples.length === 0) return;
		const gain = (this.settings.volume / 100) ** 2;
		const scaled = gain === 1 ? samples : samples.map(sample => Math.max(-32_768, Math.min(32_767, sample * gain)));
		this.#playsUntil = startsAt + pcm.write(scaled) / samplesPerMs;
		device.isStarted = true;
	}

	#explain(error: unknown): string {
		return `cannot play through ${this.#name}: ${reasonOf(error)}`;
	}
}

/** The samples to write for a frame that would otherwise play this much too soon. */
export function inStep(samples: Int16Array, earlyMs: number): Int16Array {
	const shift = 2 * Math.round(Math.min(earlyMs, 2 * leadMs) * samplesPerMs);
	if (earlyMs < -jumpMs) return samples.subarray(-shift);
	if (earlyMs > jumpMs) {
		const padded = new Int16Array(shift + samples.length);
		padded.set(samples, shift);
		return padded;
	}

	const slip = Math.abs(earlyMs) > toleranceMs ? Math.sign(earlyMs) * mostSlipSamples : 0;
	return stretched(samples, samples.length / 2 + slip);
}
