import {
	Anchor,
	DeviceCap,
	ScaleMode,
	type CaptureMode,
	type DeviceInfo,
	type DeviceTree,
} from '../../protocol/devices.js';
import {nameOf} from '../../protocol/formats.js';
import {defineCommand, type Command} from '../command.js';
import {formatControlId as hex32} from '../controls.js';
import {listDevices} from '../devices.js';
import {findDevice, rememberIndexes} from '../find-device.js';
import {device} from '../parameters.js';

function deviceLine({index, path, name, caps, entity, display}: DeviceInfo): string {
	if (display) {
		const {streamId, x, y, width, height, scaleMode, anchor} = display;
		const fit = `scale_mode=${nameOf(ScaleMode, scaleMode)} anchor=${nameOf(Anchor, anchor)}`;
		return `  [${index}] display stream=${streamId} pos=${x},${y} size=${width}x${height} ${fit}`;
	}

	if (!entity) return `  [${index}] standalone ${path} card=${name}`;
	const capNames = Object.entries(DeviceCap).flatMap(([cap, bit]) => (caps & bit ? [cap] : []));
	return `    [${index}] video ${path} entity=${entity.name} type=${hex32(entity.type)} caps=[${capNames.join()}]${entity.isCapture ? ' [capture]' : ''}`;
}

function treeLines({media, devices}: DeviceTree): string[] {
	const indexed = devices.filter(({index}) => index !== undefined);
	const underMedia = media.flatMap(({path, driver, model, busInfo}) => {
		const nodes = indexed.filter(({entity}) => entity?.mediaPath === path);
		return [
			`  media ${path} driver=${driver} model=${model} bus=${busInfo} (${nodes.length} video node(s))`,
			...nodes.map(deviceLine),
		];
	});
	return ['devices:', ...underMedia, ...indexed.filter(({entity}) => !entity).map(deviceLine)];
}

const enumDevices = defineCommand({
	name: 'enum-devices',
	summary: "Lists a node's devices with their indexes",
	parameters: {},
	async run(_input, {session, remark}) {
		const tree = await listDevices(session);
		rememberIndexes(session, tree.devices);
		for (const {path, usedBy} of tree.devices) if (usedBy) remark(`${path} is in use by ${usedBy}`);
		for (const {kind, path, name} of tree.devices) if (kind === 'microphone') remark(`audio=${path} is ${name}`);
		return {...tree, devices: tree.devices.filter(({kind}) => kind !== 'adhoc')};
	},
	text: treeLines,
});

function modeLines({fourcc, description, codec, range}: CaptureMode): string[] {
	const title = `  ${fourcc} (${description})${codec ? '' : ', which vconsole cannot use'}`;
	if (!range) return [title];
	const step = range.stepWidth === range.stepHeight ? range.stepWidth : `${range.stepWidth}x${range.stepHeight}`;
	return [
		title,
		`    any size from ${range.minWidth}x${range.minHeight} to ${range.maxWidth}x${range.maxHeight}, step ${step}`,
	];
}

const enumFormats = defineCommand({
	name: 'enum-formats',
	summary: "Lists a device's capture modes",
	parameters: {device},
	async run(input, {session}) {
		const {id, index, path} = await findDevice(session, input.device, 'read');
		return {device: index ?? path, ...(await session.request('listModes', {deviceId: id}))};
	},
	text: result => [
		`formats for device ${result.device}:`,
		...result.modes.flatMap((mode, place) => {
			const rates = mode.rates.map(({fpsN, fpsD}) => Number((fpsN / fpsD).toFixed(2))).join(', ');
			const heading = mode.fourcc === result.modes[place - 1]?.fourcc ? [] : modeLines(mode);
			return [...heading, `    ${mode.width}x${mode.height}${rates && ` at ${rates} fps`}`];
		}),
	],
});

/** What devices a node has, and what they can capture. */
export const deviceCommands: Command[] = [enumDevices, enumFormats];
