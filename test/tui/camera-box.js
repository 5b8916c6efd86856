// A real node in this process, whose cameras are scripted: any controls, any picture, plugged and unplugged at will.
import {setTimeout as delay} from 'node:timers/promises';
import sharp from 'sharp';
import {defaultConfig} from '#dist/config/config.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {coreHandlers} from '#dist/node/core/requests/handlers.js';
import {v4l2Module} from '#dist/node/modules/v4l2/module.js';
import {modules, VideoNode} from '#dist/node/video-node.js';
import {commands} from '#dist/protocol/commands.js';
import {ControlFlag, ControlType} from '#dist/protocol/controls.js';
import {unannouncedFormat} from '#dist/protocol/formats.js';
import {scratch} from '../rig/scratch.js';
import {startConsole} from '../rig/terminal.js';
import {freeDisplay} from '../rig/x-server.js';

const media = {path: '/dev/media0', driver: 'uvcvideo', model: 'USB Scope', busInfo: 'usb-1.5'};

/** A control, from the fields in which it differs from an integer of 0 to 255. */
export function control(id, name, {type = 'integer', menu = {}, min = 0, max = 255, step = 1, ...rest} = {}) {
	const {initial = 0, value = initial, group = 'User', flags = 0} = rest;
	return {
		...{id, name, group, flags, type: ControlType[type], heldBy: '', problem: ''},
		...{min: BigInt(min), max: BigInt(max), step: BigInt(step), default: BigInt(initial)},
		value: type === 'button' ? undefined : type === 'string' ? value : BigInt(value),
		menu: Object.entries(menu).map(([index, item]) => ({index: Number(index), name: item, value: 0n})),
	};
}

/** One control of each kind. */
export const webcamControls = () => [
	control(1, 'Brightness', {initial: 128}),
	control(2, 'White Balance, Automatic', {type: 'boolean', max: 1, initial: 1}),
	control(3, 'Temperature', {min: 2000, max: 6500, step: 10, initial: 4000}),
	control(4, 'Power Line', {type: 'menu', menu: {0: 'Disabled', 1: '50 Hz', 3: '60 Hz'}, max: 3}),
	control(5, 'Focus', {group: 'Camera', max: 1000, step: 5, initial: 0}),
	control(6, 'Refocus', {group: 'Camera', type: 'button', flags: ControlFlag.writeOnly, max: 0}),
	control(7, 'Label', {group: 'Camera', type: 'string', max: 12, value: 'bench'}),
	control(8, 'Pixel Rate', {
		group: 'Camera',
		type: 'integer64',
		max: 2n ** 62n,
		value: 2n ** 60n + 1n,
		flags: ControlFlag.readOnly,
	}),
];

/** A camera. `writes` lists what it was told, `writeMs` slows it, and `picture` is the JPEG that it sees. */
export class ScriptedCamera {
	writes = [];
	writeMs = 0;
	isOpen = false;
	opens = 0;
	picture = undefined;
	modes = [];

	constructor(name, {number = 0, controls = webcamControls(), hasGraph = false} = {}) {
		const entity = hasGraph
			? {mediaPath: media.path, name, type: 0, flags: 0, padFlags: 0, isCapture: true}
			: undefined;
		this.info = {
			id: `usb-${number}`,
			kind: 'camera',
			path: `/dev/video${number}`,
			name,
			driver: 'uvcvideo',
			caps: 1,
			problem: '',
			entity,
		};
		this.controls = controls;
	}

	value(name) {
		return this.controls.find(each => each.name === name).value;
	}

	async listControls() {
		const isHeld = ({name}) => name === 'Temperature' && this.value('White Balance, Automatic');
		const held = {flags: ControlFlag.inactive, heldBy: 'White Balance, Automatic'};
		return this.controls.map(each => ({...each, ...(isHeld(each) && held)}));
	}

	async setControls(writes) {
		await delay(this.writeMs);
		return writes.map(({id, value}) => {
			const target = this.controls.find(each => each.id === id);
			this.writes.push([target.name, value]);
			if (target.type !== ControlType.button) target.value = value;
			return {id, status: 0, value, problem: ''};
		});
	}

	async listModes() {
		return this.modes;
	}

	createSource() {
		const track = videoTrack({...unannouncedFormat, ...this.size, fpsN: 20});
		let timer;
		return {
			patienceMs: Infinity,
			open: async () => ((this.isOpen = true), this.opens++, [track]),
			start: async ({frame}) => {
				timer = setInterval(() => this.picture && frame(new Frame(this.picture, track)), 50);
			},
			stop: async () => clearInterval(timer),
			close: async () => (this.isOpen = false),
		};
	}
}

/** A camera with motors. `minSpeed` bounds the pan and the tilt, and `pan` is its first reading. */
export function gimbal({minSpeed = -160, pan = 0} = {}) {
	const position = {min: -522_000, max: 522_000, step: 3600};
	const speed = {min: minSpeed, max: 160, initial: 20, value: 0};
	const controls = [
		control(0x9a_0908, 'Pan, Absolute', {...position, value: pan}),
		control(0x9a_0909, 'Tilt, Absolute', position),
		control(0x9a_090f, 'Zoom, Continuous', {min: -100, max: 100, initial: 100, value: 0}),
		control(0x9a_0920, 'Pan, Speed', speed),
		control(0x9a_0921, 'Tilt, Speed', speed),
		control(0xa04_6d10, 'Roll (relative)', {min: -9, max: 9}),
	];
	return new ScriptedCamera('Gimbal', {controls});
}

/** A module that leaves a command out of the node's HELLO, as an older node does. */
const lacking = command => context => {
	const handlers = {...commands};
	delete handlers[command];
	return {handlers: {hello: coreHandlers(context, {service: {isActive: false}, handlers}).hello}};
};

/** A module that reports a monitor. The node's windows then wait for an X server. */
const withMonitor = () => ({
	handlers: {enumMonitors: async () => ({monitors: [{name: 'HDMI-1', x: 0, y: 0, width: 640, height: 480}]})},
});

/** Starts the node. `plug` replaces its cameras. */
export async function startCameraBox(t, name, cameras = [], {lacks, hasMonitor} = {}) {
	const settings = {
		'node.name': name,
		'discovery.enabled': false,
		'access.key_file': '',
		'node.media_dir': scratch(t),
		'display.x_display': freeDisplay(),
	};
	let events;
	const pads = isSource => [{index: 0, isSource}];
	const scripted = {
		stop: async () => {},
		find: async file => cameras.find(({info}) => info.path === file),
		start: async given => (events = given),
		list: () => cameras,
		media: () => (cameras.some(({info}) => info.entity) ? [media] : []),
		mediaAt: () => ({
			topology: async () => ({
				media,
				entities: [
					{id: 1, name: 'Lens', role: 'sensor', path: '', pads: pads(true)},
					{id: 2, name: 'Capture', role: 'video', path: '/dev/video0', pads: pads(false)},
				],
				links: [{from: {entity: 1, pad: 0}, to: {entity: 2, pad: 0}, enabled: true, immutable: false}],
			}),
		}),
	};
	const withCameras = modules.map(module =>
		module === v4l2Module ? context => v4l2Module(context, scripted) : module,
	);
	const node = new VideoNode({...defaultConfig(), ...settings}, [
		...withCameras,
		...(lacks ? [lacking(lacks)] : []),
		...(hasMonitor ? [withMonitor] : []),
	]);
	await node.start();
	t.teardown(() => node.stop());
	return {
		node,
		address: `127.0.0.1:${node.port}`,
		plug(present) {
			cameras = present;
			events.devicesChanged();
		},
	};
}

/** Starts a node called `scope:0` with these cameras, and a console that has the first of them selected. */
export async function startConsoleOn(t, cameras, {args = [], lacks, ...options} = {}) {
	const box = await startCameraBox(t, 'scope:0', cameras, {lacks});
	const terminal = await startConsole(t, ['--host', box.address, ...args], options);
	await terminal.sees(new RegExp(`Controls: ${cameras[0].info.name}[^]*${cameras[0].controls[0].name}`));
	return {box, terminal};
}

/** A JPEG of 1280x720, from the colour of each pixel. */
export async function jpegOf(colourAt, blur = 0) {
	const pixels = Buffer.alloc(1280 * 720 * 3);
	for (let at = 0; at < 1280 * 720; at++) pixels.set(colourAt(at % 1280, Math.floor(at / 1280)), 3 * at);
	const image = sharp(pixels, {raw: {width: 1280, height: 720, channels: 3}});
	return (blur ? image.blur(blur) : image).jpeg({quality: 92}).toBuffer();
}

/** A console of 160x45 on another node's camera, which sees this JPEG. */
export async function previewOf(t, jpeg, options) {
	const camera = Object.assign(new ScriptedCamera('Scope'), {picture: jpeg, size: {width: 1280, height: 720}});
	return {camera, ...(await startConsoleOn(t, [camera], {columns: 160, rows: 45, ...options}))};
}
