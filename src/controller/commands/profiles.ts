import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../../base/errors.js';
import {replaceFile} from '../../base/replace-file.js';
import {readTextFile} from '../../base/text/decoding.js';
import {configDirectory} from '../../config/directories.js';
import {setsRanges} from '../../protocol/control-order.js';
import {
	controlSlug,
	ControlType,
	type Control,
	type ControlOutcome,
	type ControlWrite,
} from '../../protocol/controls.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {partnerOf} from '../../protocol/motors.js';
import {Status} from '../../protocol/status.js';
import {defineCommand, type Command, type CommandContext} from '../command.js';
import {checkControlValue} from '../controls.js';
import {listControls, listDevices, setControls} from '../devices.js';
import {checkOtherAxis} from '../motors.js';
import {device, optional, word} from '../parameters.js';
import type {Session} from '../session.js';
import {findControlled} from '../sources.js';

const parameters = {device, file: optional(word('FILE'))};

/** Kept by node too, since an id such as a USB port is alike from node to node. */
async function usualFile({controller, session}: CommandContext, found: DeviceInfo): Promise<string> {
	const id = found.id || (await listDevices(session)).devices.find(({index}) => index === found.index)?.id;
	const directory = controller.isOwner ? configDirectory() : controller.config['node.media_dir'];
	const asName = (text: string): string => text.replaceAll(/[^\w-]+/g, '_').slice(0, 120);
	// Paths are long, and may differ only in letters that `asName` drops.
	const hashed = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);
	const name = found.kind === 'adhoc' ? `${asName(found.name)}-${hashed(found.id)}` : asName(id ?? found.name);
	return path.join(directory, 'profiles', asName(session.name), `${name}.json`);
}

/** Writes all that it can, and then throws if any failed. */
async function apply(
	session: Session,
	found: DeviceInfo,
	controls: Control[],
	writes: ControlWrite[],
): Promise<ControlOutcome[]> {
	const outcomes = await setControls(session, found, writes);
	const failures = outcomes.filter(({status}) => status !== Status.ok);
	if (failures.length === 0) return outcomes;
	const named = failures.map(({id, problem}) => {
		const name = controls.find(control => control.id === id)?.name ?? '';
		return problem.includes(name) ? problem : `${name}: ${problem}`;
	});
	throw new Error(`${writes.length - failures.length} of ${writes.length} controls were set. ${named.join('; ')}`);
}

const saveControls = defineCommand({
	name: 'save-controls',
	summary: "Saves a device's controls as a profile",
	details: "The file is on the console's machine, in pyvidctrl's format. With no FILE, each camera has one of its own.",
	parameters,
	async run(input, context) {
		context.shell.checkMayWrite();
		const {formatProfile} = await import('../profiles.js');
		const found = await findControlled(input.device, context, 'change');
		const {text, count} = formatProfile(await listControls(context.session, found));
		const file = input.file === undefined ? await usualFile(context, found) : context.shell.resolveNewFile(input.file);
		if (input.file === undefined) fs.mkdirSync(path.dirname(file), {recursive: true});
		await replaceFile(file, text);
		return {file, count};
	},
	text: ({file, count}) => [`saved ${count} controls to ${file}`],
});

const loadControls = defineCommand({
	name: 'load-controls',
	summary: "Sets a device's controls from a profile",
	details: "With no FILE, it loads the camera's own, else pyvidctrl's .pyvidctrl-DRIVER in the current directory.",
	parameters,
	async run(input, context) {
		const {session, shell} = context;
		const {maxProfileBytes, planProfile} = await import('../profiles.js');
		const found = await findControlled(input.device, context, 'change');
		const file =
			input.file === undefined
				? [await usualFile(context, found), shell.resolveFile(`.pyvidctrl-${path.basename(found.driver)}`)].find(each =>
						fs.existsSync(each),
					)
				: shell.resolveFile(input.file);
		if (!file) throw new Error(`${found.name} has no profile yet. Make one with save-controls, or name a file.`);
		const text = readTextFile(file, maxProfileBytes);
		const controls = await listControls(session, found);
		let plan;
		try {
			plan = planProfile(text, controls);
			const ids = plan.writes.map(({id}) => id);
			const alone = controls.filter(({id}) => ids.includes(id) && !ids.includes(partnerOf(id) ?? id));
			for (const control of alone) checkOtherAxis(session, controls, control);
			if (plan.writes.length === 0) throw new Error(plan.junk[0] ?? `it holds no control that ${found.name} has`);
		} catch (error) {
			throw new Error(`${file}: ${reasonOf(error).replace(/\.$/, '')}. Nothing was changed.`, {cause: error});
		}

		for (const reason of plan.junk) context.remark(`${reason}, so it was left out`);
		const outcomes = await apply(session, found, controls, plan.writes);
		for (const [index, {id, value}] of plan.writes.entries()) {
			const control = controls.find(each => each.id === id)!;
			const taken = outcomes[index]!.value;
			if (checkControlValue(control, value!) && taken !== value)
				context.remark(`${controlSlug(control.name)} took ${taken}, not ${value}`);
		}

		return {file, count: outcomes.length, missing: plan.missing};
	},
	text: ({file, count, missing}) => [
		`loaded ${count} controls from ${file}`,
		...(missing.length > 0 ? [`  not on this device: ${missing.join(', ')}`] : []),
	],
});

const toDefault = (control: Control): ControlWrite => ({id: control.id, value: control.default});

const resetControls = defineCommand({
	name: 'reset-controls',
	summary: "Sets a device's controls to their defaults",
	details:
		'GROUP, such as User or Camera, limits it to one class of controls. Speeds and relative moves are left alone.',
	parameters: {device, group: optional(word('GROUP'))},
	async run(input, context) {
		const {session} = context;
		const {settingsInOrder, withoutUnusedPictureControls} = await import('../profiles.js');
		const found = await findControlled(input.device, context, 'change');
		const controls = await listControls(session, found);
		const asked = input.group === undefined ? withoutUnusedPictureControls(controls) : controls;
		// A string control has no default.
		const all = settingsInOrder(asked).filter(({type}) => type !== ControlType.string);
		const settings = all.filter(({group}) => group.toLowerCase() === (input.group ?? group).toLowerCase());
		if (input.group !== undefined && settings.length === 0) {
			throw new Error(
				`GROUP must be one of ${[...new Set(all.map(({group}) => group))].join(', ')}, not "${input.group}"`,
			);
		}

		// A sensor's default exposure follows its blanking, so the defaults are read again once that is reset.
		const first = settings.filter(each => setsRanges(each) && each.value !== each.default);
		if (first.length > 0) await setControls(session, found, first.map(toDefault));
		const now = first.length > 0 ? await listControls(session, found) : controls;
		const writes = settings.map(each => toDefault(now.find(({id}) => id === each.id) ?? each));
		return {count: (await apply(session, found, controls, writes)).length};
	},
	text: ({count}) => [`reset ${count} controls`],
});

/** Saving, loading and resetting all of a device's controls. */
export const profileCommands: Command[] = [saveControls, loadControls, resetControls];
