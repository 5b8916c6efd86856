import {Mutex} from '../../base/mutex.js';
import type {Edit} from '../../media/edit.js';
import {
	ControlFlag,
	type Control,
	type ControlOutcome,
	type ControlValue,
	type ControlWrite,
} from '../../protocol/controls.js';
import {isSetting} from '../../protocol/motors.js';
import {isPictureControl, PictureControl} from '../../protocol/picture-controls.js';
import {Status} from '../../protocol/status.js';
import type {Device} from './provider.js';
import {SoftControls} from './soft-controls.js';

const off = {group: 'Picture', default: 0, isSwitch: true} as const;
const margin = {group: 'Picture', default: 0, min: 0, max: 90};
const declarations = {
	rotation: {id: PictureControl.rotation, name: 'Picture Rotation', ...margin, max: 270, step: 90},
	flipX: {id: PictureControl.flipX, name: 'Picture Flip Horizontal', ...off},
	flipY: {id: PictureControl.flipY, name: 'Picture Flip Vertical', ...off},
	left: {id: PictureControl.left, name: 'Picture Crop Left %', ...margin},
	top: {id: PictureControl.top, name: 'Picture Crop Top %', ...margin},
	right: {id: PictureControl.right, name: 'Picture Crop Right %', ...margin},
	bottom: {id: PictureControl.bottom, name: 'Picture Crop Bottom %', ...margin},
	caption: {id: PictureControl.caption, name: 'Picture Caption', ...off},
};

/** V4L2's HFLIP and VFLIP. */
const driverFlips = {mirrorsX: 0x0098_0914, mirrorsY: 0x0098_0915};
/** A sensor whose flips reorder its Bayer pattern takes none while it streams. */
const unusable = ControlFlag.grabbed | ControlFlag.inactive | ControlFlag.modifyLayout;

const isDriverFlip = ({id}: {id: number}): boolean => Object.values(driverFlips).includes(id);

type Mirrors = Pick<Edit, 'transposes' | 'mirrorsX' | 'mirrorsY'>;

/**
 * A video source's own controls, and after those the picture controls. Where the driver has flips, those do the
 * mirroring. They are then inverted behind the user's back, and so keep the values and the effect that they had.
 */
export class PictureControls {
	readonly #soft = new SoftControls(declarations, () => {});
	/** The ids of the driver's flips that are inverted. */
	readonly #inverted = new Set<number>();
	readonly #mutex = new Mutex();

	/**
	 * @param stored In force from the start, so that no frame shows what a crop hides.
	 * @param remember Keeps the value of a driver's flip, which cannot be read back after a crash.
	 */
	constructor(
		private readonly device: Pick<Device, 'listControls' | 'setControls'>,
		stored: ControlWrite[],
		private readonly remember?: (write: ControlWrite) => Promise<void>,
	) {
		this.#soft.set(stored.filter(isPictureControl));
	}

	/** What is left for the node to do, if anything. */
	edit(caption: string): Edit | undefined {
		const {left, top, right, bottom, caption: hasCaption} = this.#soft.values;
		const {transposes, ...wanted} = this.#mirrors;
		const mirrorsX = wanted.mirrorsX !== this.#inverted.has(driverFlips[transposes ? 'mirrorsY' : 'mirrorsX']);
		const mirrorsY = wanted.mirrorsY !== this.#inverted.has(driverFlips[transposes ? 'mirrorsX' : 'mirrorsY']);
		if (![transposes, mirrorsX, mirrorsY, left, top, right, bottom, hasCaption].some(Boolean)) return undefined;
		return {transposes, mirrorsX, mirrorsY, margins: {left, top, right, bottom}, caption: hasCaption ? caption : ''};
	}

	async listControls(): Promise<Control[]> {
		return [...(await this.device.listControls()).map(control => this.translate(control)), ...this.#soft.list()];
	}

	async setControls(writes: ControlWrite[]): Promise<ControlOutcome[]> {
		// A motor's stop must not wait for a turn.
		if (!writes.some(write => isPictureControl(write) || isDriverFlip(write))) return this.device.setControls(writes);
		return this.#mutex.run(async () => {
			const [own, added] = [writes.filter(write => !isPictureControl(write)), writes.filter(isPictureControl)];
			const taken = own.length > 0 ? await this.device.setControls(own.map(write => this.translate(write))) : [];
			const outcomes = [...taken.map(outcome => this.translate(outcome)), ...this.#soft.set(added)];
			const {transposes, mirrorsX, mirrorsY} = this.#mirrors;
			// A quarter turn is decoded anyway.
			await this.#invertFlips({mirrorsX: mirrorsX && !transposes, mirrorsY: mirrorsY && !transposes});
			return writes.map(write => outcomes[[...own, ...added].indexOf(write)]!);
		});
	}

	/** A value as the user sees it from the value in the driver, or the reverse. */
	translate<T extends {id: number; value?: ControlValue}>(item: T): T {
		return this.#inverted.has(item.id) && typeof item.value === 'bigint' ? {...item, value: BigInt(!item.value)} : item;
	}

	/** Leaves the driver as it would be without picture controls. */
	async release(): Promise<void> {
		await this.#mutex.run(async () => this.#invertFlips({mirrorsX: false, mirrorsY: false}));
	}

	get #mirrors(): Mirrors {
		const {rotation, flipX, flipY} = this.#soft.values;
		return {
			transposes: rotation % 180 !== 0,
			mirrorsX: (rotation === 90 || rotation === 180) !== Boolean(flipX),
			mirrorsY: rotation >= 180 !== Boolean(flipY),
		};
	}

	/** Whatever the driver does not take stays with the node. */
	async #invertFlips(wanted: Omit<Mirrors, 'transposes'>): Promise<void> {
		const ids = (['mirrorsX', 'mirrorsY'] as const)
			.filter(axis => wanted[axis] !== this.#inverted.has(driverFlips[axis]))
			.map(axis => driverFlips[axis]);
		const controls = ids.length > 0 ? await this.device.listControls().catch(() => []) : [];
		const toggle = (id: number): unknown => this.#inverted.delete(id) || this.#inverted.add(id);
		for (const control of controls.filter(({id}) => ids.includes(id))) {
			const {id, value, flags} = control;
			if (!isSetting(control) || flags & unusable || typeof value !== 'bigint') continue;
			await this.remember?.(this.translate({id, value}));
			// The driver reports the new value before the write returns.
			toggle(id);
			const [outcome] = await this.device.setControls([{id, value: BigInt(!value)}]);
			if (outcome!.status !== Status.ok || outcome!.value === value) toggle(id);
		}
	}
}
