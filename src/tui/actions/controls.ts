// What keys do to controls.
import {reasonOf} from '../../base/errors.js';
import {isMenu, menuLabel, parseControlValue} from '../../controller/controls.js';
import {cannotHold, guardsMotors} from '../../controller/motors.js';
import {ControlType, type Control, type ControlValue} from '../../protocol/controls.js';
import {isMotorCommand, isSpeed} from '../../protocol/motors.js';
import {hasDefault, moved, obstacleOf, valueAt, valueText, type Move} from '../model/control-steps.js';
import {LineEditor} from '../model/line-editor.js';
import {readOnlyRefusal, type Model} from '../model/model.js';
import {deviceWord} from '../model/runner.js';
import {pushSpeed} from './motors.js';

/** How long a typed speed runs. */
const typedSpeedMs = 1000;

/** The control under the cursor, and the function that sets it. Throws if it cannot be changed now. */
function selectedControl(model: Model): {control: Control; set: (value: ControlValue) => void} {
	const {current, selected} = model.controls;
	const control = selected!.control!;
	const obstacle = obstacleOf(control);
	if (obstacle) throw new Error(`${control.name} is ${obstacle}${control.heldBy && '. Set that to manual first'}.`);
	if (!isSpeed(control)) return {control, set: value => current!.change([{control, value}])};
	const {session, device, speeds} = current!;
	// Even a 0 is unsafe there: it goes with the other axis's reading.
	if (!guardsMotors(session)) throw new Error(cannotHold(session));
	const tell = (error: unknown): void => model.tell(reasonOf(error));
	return {control, set: value => void speeds.hold(device, control.id, BigInt(value), typedSpeedMs).catch(tell)};
}

/** Moves the selected control along its range. A speed runs while the key is held. */
export async function adjust(model: Model, move: Move): Promise<void> {
	const {control, set} = selectedControl(model);
	const amount = 'steps' in move ? move.steps : move.percent;
	if (isSpeed(control))
		return pushSpeed(model.controls.current!, control, {direction: amount < 0 ? -1 : 1, isFast: Math.abs(amount) > 1});
	const value = moved(control, move);
	if (value === undefined) throw new Error(`${control.name} has no scale to move along. Press Enter.`);
	set(value);
}

/** Gives the function that sets the selected slider to a fraction of its range. All its calls are undone as one. */
export function grabSlider(model: Model): (fraction: number) => void {
	const {controls} = model;
	const {current, selected} = controls;
	let hasChanged = false;
	return fraction => {
		if (model.isReadOnly) throw new Error(readOnlyRefusal);
		if (controls.current !== current || controls.selected?.key !== selected?.key) return;
		const {control} = selectedControl(model);
		// A button's release can be lost, and a pointer at rest reports nothing that could keep a motor running.
		if (isMotorCommand(control)) throw new Error(`${control.name} runs a motor, so it cannot be dragged. Use ← and →.`);
		const value = valueAt(control, fraction);
		current!.change([{control, value}], hasChanged);
		hasChanged ||= value !== control.value;
	};
}

/** Gives the selected control its default, or stops a speed. */
export function resetControl(model: Model): void {
	const {control, set} = selectedControl(model);
	if (isSpeed(control)) return set(0n);
	if (!hasDefault(control)) throw new Error(`${control.name} has no default.`);
	set(control.default);
}

/** Gives each control in the selected one's group its default. The node orders the writes around automatic switches. */
export async function resetGroup(model: Model): Promise<void> {
	await runProfileCommand(model, 'reset', [model.controls.selected!.group]);
}

/** Flips a switch, presses a button, or asks for a menu item or a value. */
export async function activate(model: Model): Promise<void> {
	const {control, set} = selectedControl(model);
	const {type, name, menu, value} = control;
	if (type === ControlType.button) return set(1n);
	if (type === ControlType.boolean) return set(value ? 0n : 1n);
	if (isMenu(control) && menu.length > 0) {
		const choices = menu.map(item => ({
			label: menuLabel(control, item),
			note: BigInt(item.index) === control.default ? 'default' : '',
			value: BigInt(item.index),
		}));
		const present = choices.findIndex(choice => choice.value === value);
		return set(await model.pick(name, choices, {start: present}));
	}

	const isText = type === ControlType.string;
	model.dialog = {
		kind: 'prompt',
		title: name,
		help: isText ? describeRange(control) : `Now ${valueText(control, value) || 'unknown'}. ${describeRange(control)}`,
		editor: new LineEditor(isText ? valueText(control, value) : ''),
		accept(text) {
			if (isText || text.trim()) set(parseControlValue(control, isText ? text : text.trim())!);
		},
	};
}

function describeRange(control: Control): string {
	const {type, min, max, step} = control;
	if (type === ControlType.string) return `Text of ${min} to ${max} bytes.`;
	if (isSpeed(control)) return `From ${min} to ${max}. It runs for a second.`;
	if (type === ControlType.bitmask) return `Any bits of ${valueText(control, max)}.`;
	return `From ${min} to ${max}${step > 1 ? ` in steps of ${step}` : ''}, a percentage, or default (${control.default}).`;
}

/** Takes back the last change to the selected device, and goes to the control. */
export function undo({controls}: Model): void {
	const control = controls.current!.undo();
	if (!control) throw new Error(`Nothing to undo on ${controls.current!.device.name}.`);
	controls.select(String(control.id));
}

/** Runs a command on all of the selected device's controls. One that changes them can be undone. */
export async function runProfileCommand(
	{controls, runner}: Model,
	verb: 'save' | 'load' | 'reset',
	more: string[] = [],
): Promise<void> {
	const current = controls.current!;
	const before = current.controls ?? [];
	await runner.run(current.session, [`${verb}-controls`, deviceWord(current.device), ...more]);
	if (verb === 'save') return;
	current.remember(before);
	current.reload();
}
