import type {Control, ControlOutcome, ControlWrite} from '../../../../protocol/controls.js';
import type {CaptureMode} from '../../../../protocol/devices.js';
import type {Device} from '../../../core/provider.js';
import {SoftControls, type SoftControl} from '../../../core/soft-controls.js';
import type {Notes} from '../../../core/tasks.js';
import {changedSettings, displayControls, type SettingName, type Settings} from './controls.js';

/** What START_DISPLAY gives, with its zeros made into the defaults. */
export type DisplayFields = Pick<Settings, 'x' | 'y' | 'width' | 'height' | 'scaleMode' | 'anchor' | 'noSignalFps'> & {
	streamId: number;
};

type Owner = {problem(): string; changed(changes: Partial<Settings>): void; save(): Promise<void>};

/** A display in the device tree. Its controls are the one record of how its window is set. */
export class DisplayDevice implements Device {
	readonly #streamId: number;
	readonly #controls: SoftControls<SettingName>;

	/** @param notes The controls that were changed before a restart. */
	constructor(
		{streamId, ...fields}: DisplayFields,
		notes: Notes,
		private readonly owner: Owner,
	) {
		this.#streamId = streamId;
		const declarations: Record<SettingName, SoftControl> = {...displayControls};
		// Resetting the controls puts the window back where it was asked for.
		for (const name of ['x', 'y', 'width', 'height'] as const) {
			declarations[name] = {...declarations[name], default: fields[name]};
		}

		this.#controls = new SoftControls(declarations, () => {});
		this.#controls.set(toWrites({...fields, ...notes}));
	}

	/** The controls' values, which change in place. */
	get settings(): Settings {
		return this.#controls.values;
	}

	get info(): Device['info'] {
		const streamId = this.#streamId;
		const {x, y, width, height, scaleMode, anchor} = this.settings;
		const id = `display:${streamId}`;
		return {
			...{id, kind: 'display', path: id, name: `Display: stream ${streamId}`, driver: 'vconsole-display', caps: 0},
			problem: this.owner.problem(),
			display: {streamId, x, y, width, height, scaleMode, anchor},
		};
	}

	async listControls(): Promise<Control[]> {
		return this.#controls.list();
	}

	async setControls(writes: ControlWrite[]): Promise<ControlOutcome[]> {
		const outcomes = this.#write(writes);
		await this.owner.save();
		return outcomes;
	}

	async listModes(): Promise<CaptureMode[]> {
		return [];
	}

	/** Takes changes that were made at the window. */
	steer(changes: Partial<Settings>): void {
		this.#write(toWrites(changes));
	}

	#write(writes: ControlWrite[]): ControlOutcome[] {
		const before = {...this.settings};
		const outcomes = this.#controls.set(writes);
		const changes = changedSettings(this.settings, before);
		if (changes) this.owner.changed(changes);
		return outcomes;
	}
}

function toWrites(values: Notes): ControlWrite[] {
	return Object.entries(displayControls).flatMap(([name, {id}]) =>
		Number.isInteger(values[name]) ? [{id, value: BigInt(values[name]!)}] : [],
	);
}
