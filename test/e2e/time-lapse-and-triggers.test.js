import fs from 'node:fs';
import path from 'node:path';
import {packetTimes, steps} from '../rig/coded-video.js';
import {numbersByFfmpeg, numbersByMpv, stepsOf, writeCountingVideo} from '../rig/counting-video.js';
import {filesIn, framesIn, numberedSource} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {startCameraBox, ScriptedCamera, jpegOf} from '../tui/camera-box.js';

const test = testWith('ffmpeg', 'mpv');

function countingShell(t, codec) {
	const video = writeCountingVideo(path.join(scratch(t), 'count.mkv'), codec);
	return startShell(t, [], {config: `[capture]\nstall_ms = 30000\n[source.count]\nurl = ${video}`});
}

/** Waits until a stream's first leg has had so many further frames, and gives its count. */
async function framesPass(shell, count) {
	const {frames} = await shell.flow('local', ({kind}) => kind === 'source');
	return (await shell.flow('local', flow => flow.kind === 'source' && flow.frames >= frames + count)).frames;
}

for (const codec of ['mjpeg', 'h264']) {
	test(`a time-lapse of ${codec} keeps every tenth frame, and plays at 30 fps`, async t => {
		const shell = countingShell(t, codec);
		await shell.run('start-record count every=0.4');
		await shell.flow('local', ({kind, frames}) => kind === 'record' && frames >= 8);
		const {file} = await shell.run('stop-record count');
		const numbers = numbersByFfmpeg(file);
		t.deepEqual(numbersByMpv(file), numbers);
		const sorted = stepsOf(numbers).sort((a, b) => a - b);
		t.true(Math.abs(sorted[sorted.length >> 1] - 10) <= 1, String(numbers));
		t.true(steps(packetTimes(file)).every(ms => ms === 33 || ms === 34));
	});

	test(`triggers on ${codec} write the frames around them, and those that overlap make one file`, async t => {
		const shell = countingShell(t, codec);
		const {remarks} = await shell.attempt('start-record count door when=trigger before=2 after=0.2');
		t.regex(remarks[0], /will record to .*door-TIME.mkv/);
		const atFirst = await framesPass(shell, 70);
		t.is((await shell.run('recordings')).recordings.length, 0);
		const {file} = await shell.run('trigger count');
		// This comes after the first trigger's end, and reaches back into it.
		const atSecond = await framesPass(shell, 10);
		t.like(await shell.run('trigger count'), {file});
		await shell.flow('local', ({to}) => to === 'on trigger');
		const last = await shell.run('trigger count');
		t.not(last.file, file);
		await framesPass(shell, 10);
		t.like(await shell.run('stop-record count'), {file: last.file, fileCount: 2});

		for (const each of [file, last.file]) {
			const numbers = numbersByFfmpeg(each);
			t.deepEqual(numbersByMpv(each), numbers);
			// Where H.264 ends, the B-frames before its last picture may be missing.
			t.deepEqual(new Set(stepsOf(numbers.slice(0, -1))), new Set([1]), String(numbers));
		}

		const numbers = numbersByFfmpeg(file);
		t.true(numbers[0] > 0 && numbers[0] <= atFirst - 30, `${numbers[0]} for ${atFirst}`);
		t.true(numbers.at(-1) >= atSecond && numbers.at(-1) < atSecond + 45, `${numbers.at(-1)} for ${atSecond}`);
	});
}

test("another node's source rests between the frames of a slow time-lapse, and warms up before each", async t => {
	const far = await startNode(t, ['--name', 'far:0'], {config: numberedSource('sky', 20, '--runs')});
	const home = scratch(t);
	const options = {home, config: '[node]\nstate_dir = ~/state\n[record]\nwarm_up_ms = 400'};
	const node = await startNode(t, ['--peer', far.address], options);
	const shell = startShell(t, ['--host', node.address, '--peer', far.address]);
	await shell.run('start-record @far/sky every=4.2');
	const framesOf = ({mediaDirectory}) => filesIn(mediaDirectory, 'far').map(framesIn);
	await until('two frames', () => framesOf(node)[0]?.length >= 2);
	await shell.flow(node.address, ({reason}) => reason.startsWith('resting'));
	await shell.flow(node.address, ({kind, state}) => kind === 'record' && state === 'live');
	const [[first, second]] = framesOf(node);
	t.not(first.camera, second.camera, 'the program ran anew');
	t.true(first.number > 2 && second.number > 2, `${[first.number, second.number]}`);

	const {remarks} = await shell.attempt('start-record @far/sky clip when=trigger');
	t.regex(remarks.join(), /as stream 1001 goes on too/);
	t.like(await shell.run('trigger @far/sky'), {streamId: 1002});
	await shell.run('stop-record 1002');
	await node.kill();
	const again = await startNode(t, ['--peer', far.address], options);
	await until('a second file', () => framesOf(again)[1]?.length > 0);
	t.like(JSON.parse(fs.readFileSync(path.join(home, 'state/state.json'))).wishes.at(-1).fields, {
		selection: {everyMs: 4200},
	});
	await shell.flow(again.address, ({reason}) => reason.startsWith('resting'));
});

test("a camera's button triggers that camera's recordings, within the memory budget", async t => {
	const noise = await jpegOf(() => Array(3).fill(255 * Math.random()));
	const cameras = ['A', 'B'].map((name, number) =>
		Object.assign(new ScriptedCamera(`Cam ${name}`, {number}), {picture: noise}),
	);
	const presses = [];
	for (const camera of cameras) camera.watchButton = press => (presses[cameras.indexOf(camera)] = press) && (() => {});
	const {node, address} = await startCameraBox(t, 'box:0', cameras);
	const {budget, config} = node.context;
	budget.limit = 8 * noise.length;
	const warnings = [];
	node.events.on('event', ({kind, text}) => kind === 'warning' && warnings.push(text));
	const shell = startShell(t, ['--host', address]);
	for (const name of ['A', 'B']) await shell.run(`start-record "Cam ${name}" ${name} when=trigger before=60 after=0`);
	await until('a warning', () => /holds less than before=60/.test(warnings.join()));
	t.true(budget.bytes <= budget.limit);
	presses[1]();
	await until('a file', () => filesIn(config['node.media_dir'], 'B').length === 1);
	t.deepEqual(filesIn(config['node.media_dir'], 'A'), []);
	for (const name of ['A', 'B']) await shell.run(`stop-record "Cam ${name}"`);
	t.is(budget.bytes, 0);
});

test('a triggered file is closed although its camera has gone, and a resting time-lapse tells of its camera', async t => {
	const camera = Object.assign(new ScriptedCamera('Cam'), {picture: await jpegOf(() => [9, 9, 9])});
	camera.modes = [{fourcc: 'MJPG', description: '', codec: 1, rates: [], width: 1280, height: 720}];
	const box = await startCameraBox(t, 'box:0', [camera]);
	box.node.context.config['record.warm_up_ms'] = 100;
	const shell = startShell(t, ['--host', box.address]);
	const recording = async isWanted => shell.flow(box.address, flow => flow.kind === 'record' && isWanted(flow));
	await shell.run('start-record Cam when=trigger before=0.5 after=0.5');
	await recording(({state}) => state === 'live');
	const {picture} = camera;
	await shell.run('trigger Cam');
	camera.picture = undefined;
	await until('the end of the file', async () => !(await shell.run('recordings')).recordings[0].isOpen);
	t.like(await shell.run('trigger Cam'), {file: undefined});

	camera.picture = picture;
	await shell.run('start-record Cam every=600');
	await shell.flow(box.address, ({reason}) => reason.startsWith('resting'));
	await shell.run('snapshot Cam a.jpg size=full');
	await recording(({state}) => state === 'live');
	box.plug([]);
	await recording(({reason}) => reason.includes('unplugged'));
	box.plug([camera]);
	await recording(({state}) => state === 'live');
});

test('options that cannot go together, and a trigger with no recording to take it, are explained', async t => {
	const shell = startShell(t);
	await shell.run('start-record 2');
	for (const [line, error] of [
		['start-record 1 before=3', /go with when=trigger/],
		['start-record 1 every=3 when=trigger', /not both/],
		['start-record 1 every=0', /every must be from 0.01/],
		['start-record 1 when=trigger before=0 after=0', /would record nothing/],
		['trigger 1', /no recording.*start-record 1 when=trigger/],
		['trigger 2', /does not wait for triggers/],
	]) {
		t.regex((await shell.attempt(line)).error, error);
	}

	t.like(await shell.attempt('stop-record 2'), {remarks: ['no frame was recorded, so there is no new file']});
});
