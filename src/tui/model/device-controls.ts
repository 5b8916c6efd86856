import {isDeepStrictEqual} from 'node:util';
import {reasonOf} from '../../base/errors.js';
import {formatControlId, writeOrder} from '../../controller/controls.js';
import {listControls} from '../../controller/devices.js';
import {checkOtherAxis} from '../../controller/motors.js';
import type {Session} from '../../controller/session.js';
import {controlSlug, ControlType, type Control, type ControlValue} from '../../protocol/controls.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {isInRange, isMotorCommand, isPosition, isSetting} from '../../protocol/motors.js';
import {obstacleOf, valueText} from './control-steps.js';
import {HeldSpeeds} from './held-speeds.js';
import {deviceWord, type Runner} from './runner.js';

/** A control and the value that it should get. */
export type Change = {control: Control; value: ControlValue};

const maxUndoSteps = 200;
/** Changes to one control that follow each other this closely are undone as one. */
const gestureMs = 700;
/** How many steps a steered position may be ahead of the camera, which runs on that far after its key is let go. */
const maxLeadSteps = 2n;
/** A camera whose reading stands still gets a step this often. */
const slowStepMs = 1000;

/** The controls of one device. A change shows at once, and only the latest value of each control waits to be sent. */
export class DeviceControls {
	/** Why they cannot be listed. */
	problem = '';
	/** The key of the row that the cursor was last on. */
	cursor: string | undefined;
	readonly speeds: HeldSpeeds;
	#steppedAt = -Infinity;
	#listed: Control[] | undefined;
	readonly #unsent = new Map<number, Change>();
	/** Values to show until a listing that was asked for after they were sent has come. */
	readonly #expected = new Map<number, ControlValue>();
	readonly #undoSteps: Array<{changes: Change[]; time: number}> = [];
	#isStale = false;
	#isWorking = false;

	constructor(
		readonly session: Session,
		public device: DeviceInfo,
		private readonly runner: Runner,
		private readonly changed: () => void,
	) {
		this.speeds = new HeldSpeeds(session);
	}

	/** Nothing until the node has first answered. A motor on its way has the value that it is going to. */
	get controls(): Control[] | undefined {
		return this.#listed?.map(control => ({
			...control,
			value: this.#expected.get(control.id) ?? control.target ?? control.value,
		}));
	}

	reload(): void {
		this.#isStale = true;
		void this.#work();
	}

	/** Makes changes that `undo` takes back together. One that `continues` a drag joins that, however late. */
	change(changes: Change[], continues = false): void {
		for (const {control} of changes) checkOtherAxis(this.session, this.#listed ?? [], control);
		const real = changes.filter(({control, value}) => value !== control.value || isMotorCommand(control));
		const last = this.#undoSteps.at(-1);
		const controls = real.map(({control}) => control);
		const isSameControl = controls.length === 1 && last?.changes.every(({control}) => control.id === controls[0]!.id);
		if (last && isSameControl && (continues || performance.now() - last.time < gestureMs))
			last.time = performance.now();
		else this.remember(controls);
		this.#send(real);
	}

	/** Makes a held key's change to a position, unless the camera has fallen behind. Keys repeat faster than it turns. */
	step(change: Change & {value: bigint}): void {
		const {control, value} = change;
		const reading = this.#listed?.find(({id}) => id === control.id)?.value;
		const canLag = isPosition(control) && isInRange(control, reading) && isInRange(control, control.value);
		const isBehind = canLag && (value - reading) / (value - BigInt(control.value!) || 1n) > maxLeadSteps;
		if (isBehind && performance.now() - this.#steppedAt < slowStepMs) return this.reload();
		this.#steppedAt = performance.now();
		this.change([change]);
	}

	/** Notes the present values of controls that are about to change. */
	remember(controls: Control[]): void {
		const changes = controls.flatMap(control => {
			const {value} = control;
			const isJunk = isPosition(control) && !isInRange(control, value);
			return isSetting(control) && value !== undefined && !isJunk ? [{control, value}] : [];
		});
		const time = changes.length === 1 ? performance.now() : -Infinity;
		if (changes.length > 0 && this.#undoSteps.push({changes, time}) > maxUndoSteps) this.#undoSteps.shift();
	}

	/** Takes the last change back. Gives the first control that it concerned, if there was one. */
	undo(): Control | undefined {
		const {changes = []} = this.#undoSteps.pop() ?? {};
		const now = new Map(this.controls?.map(({id, value}) => [id, value]));
		const differing = changes.filter(({control, value}) => !obstacleOf(control) && now.get(control.id) !== value);
		this.#send(differing);
		return (differing[0] ?? changes[0])?.control;
	}

	#send(changes: Change[]): void {
		for (const change of changes.toSorted((a, b) => writeOrder(a.control, b.control))) {
			this.#unsent.set(change.control.id, change);
			if (isSetting(change.control)) this.#expected.set(change.control.id, change.value);
		}

		void this.#work();
	}

	async #work(): Promise<void> {
		if (this.#isWorking) return;
		this.#isWorking = true;
		while (this.#unsent.size > 0 || this.#isStale) {
			const [next] = this.#unsent.values();
			await (next ? this.#write(next) : this.#list());
		}

		this.#isWorking = false;
	}

	async #write({control, value}: Change): Promise<void> {
		const {id, name, type} = control;
		this.#unsent.delete(id);
		const words = [
			'set-control',
			deviceWord(this.device),
			{run: formatControlId(id), echo: controlSlug(name) || formatControlId(id)},
			{run: String(value), echo: type === ControlType.integerMenu ? String(value) : valueText(control, value)},
		];
		await this.runner.run(this.session, words, {topic: `${this.session.index} ${this.device.id} ${id}`});
		this.#isStale = true;
	}

	async #list(): Promise<void> {
		const before = [this.controls, this.problem];
		this.#isStale = false;
		try {
			this.#listed = await listControls(this.session, this.device);
			this.problem = '';
		} catch (error) {
			this.problem = reasonOf(error);
		}

		for (const id of this.#expected.keys()) if (!this.#unsent.has(id)) this.#expected.delete(id);
		if (!isDeepStrictEqual(before, [this.controls, this.problem])) this.changed();
	}
}
