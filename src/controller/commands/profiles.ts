import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../../base/errors.js';
import {replaceFile} from '../../base/replace-file.js';
import {readTextFile} from '../../base/text/decoding.js';
import {configDirectory} from '../../config/directories.js';
import {ControlType, type Control, type ControlWrite} from '../../protocol/controls.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {Status} from '../../protocol/status.js';
import {defineCommand, type Command, type CommandContext} from '../command.js';
import {listControls, listDevices, setControls} from '../devices.js';
import {findDevice} from '../find-device.js';
import {device, optional, word} from '../parameters.js';
import type {Session} from '../session.js';

const parameters = {device, file: optional(word('FILE'))};

/** Kept by node too, since an id such as a USB port is alike from node to node. */
async function usualFile({controller, session}: CommandContext, found: DeviceInfo): Promise<string> {
	const id = found.id || (await listDevices(session)).devices.find(({index}) => index === found.index)?.id;
	const directory = controller.isOwner ? configDirectory() : controller.config['node.media_dir'];
	const asName = (text: string): string => text.replaceAll(/[^\w-]+/g, '_').slice(0, 120);
	return path.join(directory, 'profiles', asName(session.name), `${asName(id ?? found.name)}.json`);
}

/** Writes all that it can, and then throws if any failed. */
async function apply(
	session: Session,
	found: DeviceInfo,
	controls: Control[],
	writes: ControlWrite[],
): Promise<number> {
	const failures = (await setControls(session, found, writes)).filter(({status}) => status !== Status.ok);
	if (failures.length === 0) return writes.length;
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
		const found = await findDevice(context.session, input.device, 'change');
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
		const found = await findDevice(session, input.device, 'change');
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
			if (plan.writes.length === 0) throw new Error(`it holds no control that ${found.name} has`);
		} catch (error) {
			throw new Error(`${file}: ${reasonOf(error).replace(/\.$/, '')}. Nothing was changed.`, {cause: error});
		}

		return {file, count: await apply(session, found, controls, plan.writes), missing: plan.missing};
	},
	text: ({file, count, missing}) => [
		`loaded ${count} controls from ${file}`,
		...(missing.length > 0 ? [`  not on this device: ${missing.join(', ')}`] : []),
	],
});

const resetControls = defineCommand({
	name: 'reset-controls',
	summary: "Sets a device's controls to their defaults",
	details: 'GROUP, such as User or Camera, limits it to one class of controls.',
	parameters: {device, group: optional(word('GROUP'))},
	async run(input, {session}) {
		const {settingsInOrder} = await import('../profiles.js');
		const found = await findDevice(session, input.device, 'change');
		const controls = await listControls(session, found);
		// A string control has no default.
		const all = settingsInOrder(controls).filter(({type}) => type !== ControlType.string);
		const settings = all.filter(({group}) => group.toLowerCase() === (input.group ?? group).toLowerCase());
		if (input.group !== undefined && settings.length === 0) {
			throw new Error(
				`GROUP must be one of ${[...new Set(all.map(({group}) => group))].join(', ')}, not "${input.group}"`,
			);
		}

		return {
			count: await apply(
				session,
				found,
				controls,
				settings.map(each => ({id: each.id, value: each.default})),
			),
		};
	},
	text: ({count}) => [`reset ${count} controls`],
});

/** Saving, loading and resetting all of a device's controls. */
export const profileCommands: Command[] = [saveControls, loadControls, resetControls];
