import {pcmTrack} from '../../../media/sound/frame.js';
import type {Source, SourceListener} from '../../../media/source.js';
import {Capture} from './capture.js';
import {listedNameOf} from './cards.js';

/** The devices that are open, by their listed names. */
export type OpenDevices = Map<string, Use>;
type Use = {device: string; opening: Promise<Capture>; users: number};

/** A microphone under one of its names. A device opens only once, so its names share one capture. */
export class Microphone implements Source {
	#use: Use | undefined;
	#capture: Capture | undefined;
	#listener: SourceListener | undefined;

	/** @param locate Gives the device's ALSA name at each open, or throws why there is none. */
	constructor(
		private readonly locate: () => Promise<string>,
		private readonly openDevices: OpenDevices,
	) {}

	async open(): ReturnType<Source['open']> {
		const name = await this.locate();
		const device = await listedNameOf(name);
		this.#use = this.openDevices.get(device) ?? {device, opening: Capture.open(name), users: 0};
		this.#use.users++;
		this.openDevices.set(device, this.#use);
		try {
			this.#capture = await this.#use.opening;
		} catch (error) {
			await this.close();
			throw error;
		}

		return [pcmTrack];
	}

	async start(listener: SourceListener): Promise<void> {
		if (this.#capture!.loss) throw new Error(this.#capture!.loss);
		this.#capture!.listeners.add((this.#listener = listener));
	}

	async stop(): Promise<void> {
		this.#capture?.listeners.delete(this.#listener!);
	}

	async close(): Promise<void> {
		const [use, capture] = [this.#use!, this.#capture];
		this.#use = this.#capture = undefined;
		const isLast = --use.users === 0;
		// A name that is idle may keep a lost capture for long, and the others must not find that again.
		if ((isLast || capture?.loss) && this.openDevices.get(use.device) === use) this.openDevices.delete(use.device);
		if (isLast) await capture?.close();
	}
}
