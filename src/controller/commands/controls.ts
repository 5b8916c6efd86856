import {parseSeconds, toBigInt} from '../../base/text/values.js';
import {ControlFlag, controlSlug, type Control, type ControlValue, type ControlWrite} from '../../protocol/controls.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {maxHoldMs, motorOf} from '../../protocol/motors.js';
import {Status} from '../../protocol/status.js';
import {defineCommand, type Command, type CommandContext, type Parameter} from '../command.js';
import {findControl, formatControlId, parseControlValue, toControlId} from '../controls.js';
import {listControls, setControls} from '../devices.js';
import {checkOtherAxis, holdSpeed} from '../motors.js';
import {control, device, value} from '../parameters.js';
import {relativeValue} from '../relative-value.js';
import type {Session} from '../session.js';
import {findControlled} from '../sources.js';

const show = (shown: ControlValue | undefined): string =>
	typeof shown === 'string' ? JSON.stringify(shown) : String(shown ?? 0);

function controlLines({id, type, name, min, max, step, value: current, menu, problem, ...rest}: Control): string[] {
	const range = `min=${min} max=${max} step=${step} default=${rest.default}`;
	const notes = (menu.length > 0 ? ` (${menu.length} menu items)` : '') + (problem && ` (unreadable: ${problem})`);
	const items = menu.map(item => `    menu ${item.index} ${item.name} val=${item.value}`);
	return [`  ctrl id=${formatControlId(id)} type=${type} ${name} ${range} current=${show(current)}${notes}`, ...items];
}

const enumControls = defineCommand({
	name: 'enum-controls',
	summary: "Lists a device's controls",
	parameters: {device},
	async run(input, context) {
		const {session} = context;
		const found = await findControlled(input.device, context, 'read');
		const controls = (await listControls(session, found)).map(each => ({...each, motion: motorOf(each)?.motion}));
		return {device: found.index ?? found.path, controls};
	},
	text: result => [`controls for device ${result.device}:`, ...result.controls.flatMap(controlLines)],
});

async function read(session: Session, found: DeviceInfo, word: string): Promise<{id: number; value: ControlValue}> {
	const lookUp = async (): Promise<Control> => findControl(await listControls(session, found), word, found.name);
	if (!session.hello) {
		const id = toControlId(word) ?? (await lookUp()).id;
		return {id, value: BigInt((await session.request('getControl', {deviceIndex: found.index!, controlId: id})).value)};
	}

	const {id, name, value: current, problem} = await lookUp();
	if (current === undefined)
		throw new Error(problem ? `cannot read ${name}: ${problem}` : `${name} has no value to read`);
	return {id, value: current};
}

const getControl = defineCommand({
	name: 'get-control',
	summary: 'Reads a control',
	parameters: {device, control},
	async run(input, context) {
		const {session} = context;
		const found = await findControlled(input.device, context, 'read');
		return {device: found.index ?? found.path, ...(await read(session, found, input.control))};
	},
	text: result => [
		`get control ${formatControlId(result.id)} on device ${result.device}:`,
		`  value = ${show(result.value)}`,
	],
});

async function planWrite(
	{session, remark}: CommandContext,
	found: DeviceInfo,
	controlWord: string,
	valueWord: string,
): Promise<ControlWrite> {
	const [id, number] = [toControlId(controlWord), toBigInt(valueWord)];
	if (!session.hello && id !== undefined && number !== undefined) {
		if (BigInt.asIntN(32, number) !== number)
			throw new Error(`VALUE must fit 32 bits on a plain video-node, and ${number} does not`);
		return {id, value: number};
	}

	const controls = await listControls(session, found);
	const target = findControl(controls, controlWord, found.name);
	checkOtherAxis(session, controls, target);
	if (target.flags & ControlFlag.readOnly) {
		throw new Error(target.problem ? `cannot set ${target.name}: ${target.problem}` : `${target.name} is read-only`);
	}

	const relative = relativeValue(target, valueWord);
	if (relative?.limit) remark(`${controlSlug(target.name)} stops at its ${relative.limit}, ${relative.value}`);
	return {id: target.id, value: relative?.value ?? parseControlValue(target, valueWord)};
}

const setControl = defineCommand({
	name: 'set-control',
	summary: 'Changes a control',
	details:
		"VALUE is a number, a menu item's name, on, off, default, min, max or a percentage. `+=N` and `-=N` change the current value by N. Any value presses a button.",
	parameters: {device, control, value},
	async run(input, context) {
		const {session} = context;
		const found = await findControlled(input.device, context, 'change');
		const write = await planWrite(context, found, input.control, input.value);
		const [outcome] = await setControls(session, found, [write]);
		if (outcome?.status !== Status.ok) throw new Error(outcome?.problem);
		return {device: found.index ?? found.path, id: write.id, asked: write.value, value: outcome.value ?? write.value};
	},
	text: result => ['  ok', ...(result.value === result.asked ? [] : [`  the device took ${show(result.value)}`])],
});

const holdTime: Parameter<number> = {
	name: 'SECONDS',
	parse(text) {
		const ms = Math.round(parseSeconds(text) * 1000);
		if (ms > maxHoldMs) throw new Error(`must be at most ${maxHoldMs / 1000}, not ${text}`);
		return ms;
	},
};

const holdSpeedCommand = defineCommand({
	name: 'hold-speed',
	summary: "Runs a motor's speed control for a time",
	details:
		'It answers at once. The node stops the motor after SECONDS, or when the connection ends. Running it again gives more time.',
	parameters: {device, control, value, forMs: holdTime},
	async run(input, context) {
		const {session} = context;
		const found = await findControlled(input.device, context, 'change');
		const [id, number] = [toControlId(input.control), toBigInt(input.value)];
		// A renewal must not wait for a listing of the controls.
		const isPlain = id !== undefined && number !== undefined && BigInt.asIntN(32, number) === number;
		const write = isPlain ? {id, value: number} : await planWrite(context, found, input.control, input.value);
		const speed = typeof write.value === 'bigint' ? write.value : 0n;
		await holdSpeed(session, found, {id: write.id, value: speed, forMs: input.forMs});
		return {device: found.index ?? found.path, id: write.id, value: speed, seconds: input.forMs / 1000};
	},
	text: () => ['  ok'],
});

/** Reading and changing single controls. */
export const controlCommands: Command[] = [enumControls, getControl, setControl, holdSpeedCommand];
