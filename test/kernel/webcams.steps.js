import assert from 'node:assert/strict';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {Connection} from '#dist/net/connection.js';
import {controlSlug} from '#dist/protocol/controls.js';
import {extensionVersion} from '#dist/protocol/extension-commands.js';
import {
	devicesClosed,
	eventually,
	plugCamera,
	run,
	v4l2ctl,
	writeColouredFrames,
	unload,
} from '../rig/guest-devices.js';
import {flowOf, guestNodes, ingest, plainReceiver, startGuestNode} from '../rig/guest-nodes.js';
import {runVconsole} from '../rig/vconsole.js';

export async function prepare(directory) {
	await writeColouredFrames(directory);
	const {default: sharp} = await import('sharp');
	const whole = await sharp(path.join(directory, 'green.jpg')).jpeg({optimiseCoding: false}).toBuffer();
	const [tables, scan] = ['ffc4', 'ffda'].map(marker => whole.indexOf(marker, 0, 'hex'));
	const red = fs.readFileSync(path.join(directory, 'red.jpg'));
	const frames = {
		'no-tables.jpg': Buffer.concat([whole.subarray(0, tables), whole.subarray(scan)]),
		'padded.jpg': Buffer.concat([red, Buffer.alloc(300), Buffer.alloc(3, 0xff)]),
		'cut.jpg': red.subarray(0, -40),
		'unterminated.jpg': red.subarray(0, -2),
		'noise.jpg': Buffer.alloc(500, 'noise'),
	};
	for (const [name, data] of Object.entries(frames)) fs.writeFileSync(path.join(directory, name), data);
}

const frameIn = (step, name) => fs.readFileSync(path.join(step.directory, name));
const sinceStart = camera => camera.received().slice(camera.received().lastIndexOf('start'));

/** Plugs in a camera, and waits until the node lists it. The step ends only once the node has seen it go. */
async function plugInto(step, shell, options) {
	const name = `Camera ${options.serial}`;
	const listed = async () =>
		(await shell.run('enum-devices')).devices.filter(({entity}) => entity?.name.startsWith(name)).map(({path}) => path);
	// Teardowns run last to first, so this one follows the unplugging.
	step.teardown(() => eventually('the node to miss the camera', async () => (await listed()).length === 0));
	const camera = await plugCamera(step, {name, ...options});
	await eventually('the node to list the camera', async () => (await listed()).includes(camera.path));
	return camera;
}

export const steps = {
	async 'a script sees the tree and the controls as v4l2-ctl does, and sets a control'(step) {
		const {shell} = await guestNodes();
		const camera = await plugInto(step, shell, {serial: 'TREE'});
		const {media, devices} = await shell.run('enum-devices');
		const listed = (await v4l2ctl('/dev/video0', '--list-devices')).match(/\/dev\/\w+/g);
		assert.deepEqual(
			[...media, ...devices]
				.map(({path}) => path)
				.filter(path => path.startsWith('/'))
				.sort(),
			listed.sort(),
		);
		assert.deepEqual(
			devices.map(({kind}) => kind),
			['camera', 'camera', 'camera', 'other', 'other', 'test'],
		);

		const {controls} = await shell.run('enum-controls 2');
		const rows = (await v4l2ctl(camera.path, '-l')).matchAll(/(\w+) (0x\w{8}) .* default=(-?\d+) value=(-?\d+)/g);
		assert.deepEqual(
			controls
				.filter(({group}) => group !== 'Picture')
				.map(control => [controlSlug(control.name), control.id, control.default, control.value]),
			[...rows].map(([, name, ...numbers]) => [name, ...numbers.map(Number)]),
		);

		await shell.run('set-control 2 power_line_frequency "60 Hz"');
		await shell.run('set-control 2 focus_auto off');
		assert.equal((await shell.run('set-control 2 pan_absolute 4000')).value, 3600);
		await eventually('the writes', () => camera.received().includes('set pan_absolute 3600'));
		assert.deepEqual(camera.received().slice(0, 2), ['set power_line_frequency 2', 'set focus_automatic_continuous 0']);
		await v4l2ctl(camera.path, '-c', 'brightness=-9');
		assert.equal((await shell.run('get-control 2 brightness')).value, -9);
	},

	async 'frames reach a second node unchanged, and a snapshot there decodes'(step) {
		const {shell, desk} = await guestNodes();
		const camera = await plugInto(step, shell, {serial: 'PASS', frames: ['no-tables.jpg']});
		const receiver = await plainReceiver(step);
		await ingest(step, shell, 1, camera.path, `@${desk.address}`);
		await shell.run(`@${desk.address} start-relay 1 ${receiver.destination}`);
		step.teardown(() => shell.run(`@${desk.address} stop-relay 1 ${receiver.destination}`));
		for (const frame of await receiver.frames(5)) assert.deepEqual(frame, frameIn(step, 'no-tables.jpg'));

		await shell.run(`@${desk.address} snapshot 1 /tmp/desk.jpg`);
		const {default: sharp} = await import('sharp');
		const {data, info} = await sharp('/tmp/desk.jpg').raw().toBuffer({resolveWithObject: true});
		assert.deepEqual([info.width, ...data.subarray(0, 3).map(level => level > 128)], [160, 0, 1, 0]);
		assert.ok(fs.readFileSync('/tmp/desk.jpg').includes('ffc4', 0, 'hex'));
	},

	async 'a stream and its controls follow their camera when another takes its number'(step) {
		const {shell} = await guestNodes();
		const first = await plugInto(step, shell, {serial: 'A', port: 0});
		const receiver = await plainReceiver(step);
		await shell.run(`set-control ${first.path} brightness 21`);
		await ingest(step, shell, 2, first.path, receiver.destination);
		await receiver.frames(2);
		await first.unplug();
		await eventually('INTERRUPTED', () => receiver.messages.at(-1) === 'INTERRUPTED');

		const other = await plugInto(step, shell, {serial: 'B', port: 1, frames: ['blue.jpg']});
		assert.equal(other.path, first.path);
		const back = await plugInto(step, shell, {serial: 'A', port: 2});
		assert.notEqual(back.path, first.path);
		await receiver.frames(2);
		await eventually('the control', () => back.received().includes('set brightness 21'));
		const kinds = receiver.messages.map(message =>
			Buffer.isBuffer(message) ? message.equals(frameIn(step, 'red.jpg')) : message,
		);
		assert.deepEqual([...new Set(kinds)], [true, 'INTERRUPTED', 'RESUMED']);
		assert.deepEqual([receiver.connections, other.received()], [1, []]);
	},

	async 'a camera that forgets its controls gets them back, whoever set them'(step) {
		const {shell} = await guestNodes();
		const camera = await plugInto(step, shell, {serial: 'FORGETS', quirk: 'reset-on-start'});
		const profile = [
			['focus_absolute', 0x9a_090a, 40],
			['focus_auto', 0x9a_090c, 0],
		].map(([name, id, value]) => ({id: String(id), name, type: 1, value}));
		fs.writeFileSync('/tmp/profile.json', JSON.stringify(profile));
		await shell.run(`load-controls ${camera.path} /tmp/profile.json`);
		await v4l2ctl(camera.path, '-c', 'brightness=30');
		await ingest(step, shell, 3, camera.path, (await plainReceiver(step)).destination);
		const expected = ['start', 'set focus_automatic_continuous 0', 'set brightness 30', 'set focus_absolute 40'];
		await eventually(
			() => `the settings in ${camera.received()}`,
			() => String(sinceStart(camera)) === String(expected),
		);

		await shell.run(`reset-controls ${camera.path}`);
		const focusWrites = () =>
			camera
				.received()
				.filter(line => line.includes('focus'))
				.slice(-3);
		await eventually('the reset', () => focusWrites()[2] === 'set focus_automatic_continuous 1');
		assert.deepEqual(focusWrites().slice(0, 2), ['set focus_automatic_continuous 0', 'set focus_absolute 0']);
	},

	async 'a broken control is shown as unreadable, and the others work'(step) {
		const {shell} = await guestNodes();
		const camera = await plugInto(step, shell, {serial: 'BROKEN', quirk: 'broken-control'});
		const {controls} = await shell.run(`enum-controls ${camera.path}`);
		// Later kernels take such a control off the list themselves.
		const isDisabled = (await run('dmesg')).includes('permanently disabling control');
		assert.deepEqual(
			[controls.length, controls.filter(({problem}) => problem).map(({name}) => name)],
			isDisabled ? [18, []] : [19, ['Contrast']],
		);
		const reading = await shell.attempt(`get-control ${camera.path} contrast`);
		assert.match(reading.error, isDisabled ? /no control/ : /cannot read Contrast/);
		assert.match((await shell.attempt(`set-control ${camera.path} contrast 5`)).error, /contrast/i);
		assert.equal((await shell.run(`set-control ${camera.path} brightness 5`)).value, 5);
		await shell.run(`reset-controls ${camera.path}`);
	},

	async 'bad frames are dropped and counted, and padding is trimmed'(step) {
		const {shell, box} = await guestNodes();
		const camera = await plugInto(step, shell, {
			serial: 'BAD',
			fps: 30,
			frames: ['red.jpg', 'cut.jpg', 'padded.jpg', 'noise.jpg'],
		});
		const receiver = await plainReceiver(step);
		await ingest(step, shell, 4, camera.path, receiver.destination);
		for (const frame of await receiver.frames(12)) assert.deepEqual(frame, frameIn(step, 'red.jpg'));
		await flowOf(shell, box, 4, ({drops}) => drops >= 6);
	},

	async 'a watching console hears of a control changed by v4l2-ctl, and of cameras that come and go'(step) {
		const {box} = await guestNodes();
		const topics = [];
		const limits = {maxMessageBytes: 2 ** 20, messageTimeoutMs: 120_000};
		const watcher = new Connection(net.connect(box.port, '127.0.0.1'), limits, {
			message: ({name, payload}) => name === 'change' && topics.push(payload.topic),
		});
		step.teardown(() => watcher.close('done'));
		const ask = async (name, fields = {}) => watcher.request(name, fields, 120_000);
		const hears = async (topic, cause) => {
			topics.length = 0;
			const result = await cause();
			await eventually(`news of ${topic}`, () => topics.includes(topic));
			return result;
		};

		await ask('hello', {version: extensionVersion});
		await ask('watch', {includeState: false});
		const camera = await hears('devices', () => plugCamera(step, {serial: 'WATCHED'}));
		const isListed = ({id}) => id.includes('WATCHED');
		const {id: deviceId} = await eventually('the camera', async () =>
			(await ask('listDevices')).devices.find(isListed),
		);
		await hears('controls', () => ask('listControls', {deviceId}));
		await hears('controls', () => v4l2ctl(camera.path, '-c', 'brightness=12'));
		assert.equal((await ask('listControls', {deviceId})).controls[0].value, 12n);
		await hears('devices', () => camera.unplug());
		await devicesClosed(box.child.pid);
	},

	async 'a script prints a media graph, and changes a link, a pad format and a sensor control'(step) {
		const {shell, box} = await guestNodes();
		await run('/sbin/insmod', process.env.CAMERA_VM_SENSOR);
		step.teardown(() => unload('test_sensor'));
		const isBoard = ({model}) => model === 'Test sensor board';
		const {path: media} = await eventually('the board', async () =>
			(await shell.run('enum-devices')).media.find(isBoard),
		);
		await shell.run(`set-link ${media} sensor:0 scaler:0 on`);
		await shell.run(`set-pad-format ${media} scaler:1 SRGGB8_1X8/641x480`);
		const {entities, links} = await shell.run(`topology ${media}`);
		assert.deepEqual(
			[links[0].enabled, entities[1].pads[1].format],
			[true, {code: 'SRGGB8_1X8', width: 640, height: 480}],
		);

		// A script that has named a control keeps watching its device, and a module in use cannot be removed.
		const script = `set-control ${entities[0].path} analogue_gain 77\n`;
		assert.equal((await runVconsole(step, ['--host', '127.0.0.1', '--port', String(box.port)], script)).status, 0);
		assert.match(await v4l2ctl(entities[0].path, '-C', 'analogue_gain'), /: 77/);
		await devicesClosed(box.child.pid);
	},
};

export const longSteps = {
	async "a camera streams through libcamera's V4L2 layer"(step) {
		const {shell} = await guestNodes();
		const camera = await plugCamera(step, {serial: 'LAYERED'});
		const node = await startGuestNode(step, [], {wrapper: [path.join(import.meta.dirname, '../rig/under-libcamera')]});
		const {devices} = await shell.run(`@${node.address} enum-devices`);
		assert.equal(devices.find(({path}) => path === camera.path).driver, 'libcamera');
		const receiver = await plainReceiver(step);
		await shell.run(`@${node.address} start-ingest 6 ${camera.path} ${receiver.destination}`);
		assert.deepEqual((await receiver.frames(6))[5], frameIn(step, 'red.jpg'));
	},

	async 'a camera that never ends its frames names the setting that lets them pass'(step) {
		const {shell, box} = await guestNodes();
		const camera = await plugInto(step, shell, {serial: 'ENDLESS', frames: ['unterminated.jpg']});
		const starting = startGuestNode(step, [], {config: '[capture]\naccept_unterminated = on\n'});
		const receiver = await plainReceiver(step);
		const stop = await ingest(step, shell, 5, camera.path, receiver.destination);
		await flowOf(shell, box, 5, ({reason}) => reason.includes('capture.accept_unterminated'));
		await stop();
		await shell.run(`@${(await starting).address} start-ingest 5 ${camera.path} ${receiver.destination}`);
		assert.deepEqual((await receiver.frames(1))[0], frameIn(step, 'unterminated.jpg'));
	},
};
