import {ControlFlag, controlSlug, type Control} from '../../protocol/controls.js';
import {DeviceControls} from './device-controls.js';
import {List, matches} from './list.js';
import type {NodeRow} from './node-tree.js';
import type {Runner} from './runner.js';

/** A control, or the heading of its group. */
export type ControlRow = {key: string; group: string; isHeading?: boolean; control?: Control};

/** How many devices keep their cursor and their undo steps while others are selected. */
const maxRemembered = 32;

/** The controls of the selected device, by group. */
export class ControlList extends List<ControlRow> {
	current: DeviceControls | undefined;
	readonly #byDevice = new Map<string, DeviceControls>();

	constructor(
		private readonly runner: Runner,
		private readonly changed: () => void,
	) {
		super();
	}

	/** Shows the controls of this row's device, if it has one. */
	follow(row: NodeRow | undefined): void {
		const wanted = row && !row.isGone ? this.#controlsOf(row) : undefined;
		if (wanted === this.current) return this.update(this.#rows());
		if (this.current) this.current.cursor = this.selected?.key;
		this.current?.session.off('controls', this.#reloadIfShown).off('connected', this.#reloadIfShown);
		wanted?.session.on('controls', this.#reloadIfShown).on('connected', this.#reloadIfShown);
		wanted?.reload();
		this.current = wanted;
		this.filter = '';
		this.unpin();
		this.rows = this.#rows();
		if (!this.select(wanted?.cursor)) this.move(-Infinity);
	}

	/** Asks again for values whose changes nobody announces. */
	poll(): void {
		const {current} = this;
		const isVolatile = current?.controls?.some(({flags}) => flags & ControlFlag.volatile);
		if (current && (!current.session.hello || isVolatile || current.problem)) current.reload();
	}

	/** Goes to the first control of the next group (1), or of this or the last one (-1). */
	moveByGroup(direction: -1 | 1): void {
		const starts = this.rows.flatMap(({isHeading}, index) => (isHeading ? [index + 1] : []));
		const start = direction > 0 ? starts.find(each => each > this.index) : starts.findLast(each => each < this.index);
		this.index = start ?? this.index;
	}

	readonly #reloadIfShown = (deviceId?: string): void => {
		if (deviceId === undefined || deviceId === this.current?.device.id) this.current?.reload();
	};

	#controlsOf({key, session, device}: NodeRow): DeviceControls | undefined {
		if (!device) return undefined;
		const controls = this.#byDevice.get(key) ?? new DeviceControls(session, device, this.runner, this.changed);
		controls.device = device;
		this.#byDevice.delete(key);
		this.#byDevice.set(key, controls);
		if (this.#byDevice.size > maxRemembered) this.#byDevice.delete(this.#byDevice.keys().next().value!);
		return controls;
	}

	#rows(): ControlRow[] {
		const groups = new Map<string, ControlRow[]>();
		for (const control of this.current?.controls ?? []) {
			const {id, name, group} = control;
			if (this.filter && !matches(this.filter, name, controlSlug(name), group)) continue;
			if (!groups.has(group)) groups.set(group, [{key: `group ${group}`, group, isHeading: true}]);
			groups.get(group)!.push({key: String(id), group, control});
		}

		return [...groups.values()].flat();
	}
}
