// Measures the console in a real pty against its targets.
//   node bench/console.js [--updates 20000]
import fs from 'node:fs';
import os from 'node:os';
import {setImmediate as nextTurn, setTimeout as delay} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import v8 from 'node:v8';
import vm from 'node:vm';
import {consoleCommand, startConsole, TestTerminal} from '../test/rig/terminal.js';
import {control, ScriptedCamera, startCameraBox} from '../test/tui/camera-box.js';
import {withCleanUp} from './rig.js';

const {values} = parseArgs({options: {updates: {type: 'string', default: '20000'}}});
const large = {columns: 160, rows: 45};
const ticksPerSecond = 100;

const report = (what, figure, target = '') =>
	console.log(`${what.padEnd(58)} ${figure.padEnd(34)} ${target}`.trimEnd());
const quantile = (samples, share) => samples.toSorted((a, b) => a - b)[Math.floor((samples.length - 1) * share)];
const spreadOf = samples =>
	`median ${quantile(samples, 0.5).toFixed(0)} ms, 95% ${quantile(samples, 0.95).toFixed(0)} ms`;

function cpuSeconds(pid) {
	const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
	return (Number(fields[11]) + Number(fields[12])) / ticksPerSecond;
}

/** The milliseconds until the emulator's screen passes a test. */
async function timeUntil({emulator}, isShown) {
	const start = performance.now();
	await new Promise(resolve => {
		const listening = emulator.onWriteParsed(() => isShown() && resolve(listening.dispose()));
	});
	return performance.now() - start;
}

/** Steps the selected control, which is the first, up from 128, and times each new value's way to the screen. */
async function timeKeys(terminal) {
	const samples = [];
	for (let value = 129; value < 189; value++) {
		terminal.type('.');
		samples.push(await timeUntil(terminal, () => terminal.lines[3].includes(` ${value} *`)));
		await delay(70);
	}

	return spreadOf(samples);
}

/** The bytes a second that the console writes, and its share of a core. */
async function watch(terminal, seconds) {
	const [length, cpu] = [terminal.output.length, cpuSeconds(terminal.pty.pid)];
	await delay(seconds * 1000);
	const percent = (100 * (cpuSeconds(terminal.pty.pid) - cpu)) / seconds;
	return {rate: Buffer.byteLength(terminal.output.slice(length)) / seconds, load: `${percent.toFixed(1)}% of a core`};
}

async function firstScreen() {
	const [samples, cpu] = [[], []];
	for (let run = 0; run < 7; run++) {
		await withCleanUp(async t => {
			const terminal = new TestTerminal(t, consoleCommand([]));
			samples.push(await timeUntil(terminal, () => /Brightness[^]*q quit/.test(terminal.text)));
			cpu.push(1000 * cpuSeconds(terminal.pty.pid));
		});
	}

	report('first full screen', spreadOf(samples), 'under 1000 ms');
	report('CPU time of the console process until then', spreadOf(cpu));
}

async function keysAndPreview(t, size) {
	const terminal = await startConsole(t, [], size);
	const name = `${size.columns}x${size.rows}`;
	await terminal.sees('sharp');
	report(`key to screen, ${name}, preview on`, await timeKeys(terminal), 'under 50 ms');
	const {rate, load} = await watch(terminal, 5);
	report(`preview of the test signal, ${name}`, `${(rate / 1000).toFixed(1)} KB/s, ${load}`);
	terminal.type('v');
	await delay(1000);
	report(`nothing changing, ${name}`, `${(await watch(terminal, 3)).rate} bytes/s`, 'none');
}

async function slowLink(t) {
	const terminal = await startConsole(t, [], large);
	terminal.type(':set-control test test_pattern noise\r');
	await terminal.sees('sharp');
	terminal.type('\x1B');
	terminal.bytesPerSecond = 64_000;
	await delay(4000);
	report('key to screen, previewing noise over 512 kbit/s', await timeKeys(terminal));
}

async function keysInKitty(t) {
	const identity = '\x1B_Gi=31;OK\x1B\\\x1B[6;18;9t\x1B[?62;c';
	const terminal = await startConsole(t, [], {...large, identity});
	terminal.type(':set-control test test_pattern noise\r');
	await terminal.sees('sharp');
	terminal.type('\x1B');
	terminal.bytesPerSecond = 1_000_000;
	await delay(4000);
	report('key to screen, noise as kitty images over 8 Mbit/s', await timeKeys(terminal), 'under 50 ms');
}

async function keysInSixel(t) {
	for (const megabits of [2, 20]) {
		const terminal = await startConsole(t, [], {...large, identity: '\x1B[6;18;9t\x1B[?1;0;256S\x1B[?62;4c'});
		terminal.type(':set-control test test_pattern noise\r');
		await terminal.sees('sharp');
		terminal.type('\x1B');
		terminal.bytesPerSecond = megabits * 125_000;
		await delay(15_000);
		const shown = terminal.text.includes('now text') ? 'text' : 'sixel';
		report(`key to screen, sixel over ${megabits} Mbit/s, shown as ${shown}`, await timeKeys(terminal), 'under 50 ms');
		terminal.type('q');
	}
}

async function keysInLoupe(t) {
	const terminal = await startConsole(t, [], large);
	terminal.type(':set-control test test_pattern noise\r');
	await terminal.sees('sharp');
	terminal.type('\x1Bip');
	await terminal.sees('1:1');
	report('key to screen, noise in the loupe with peaking', await timeKeys(terminal), 'under 50 ms');
}

async function keysOnWall(t) {
	const terminal = await startConsole(t, [], large);
	terminal.type(':');
	for (let id = 1; id <= 9; id++) terminal.type(`start-ingest ${id} test:ball @local mjpeg 320 180 15\r`);
	await terminal.sees(/ 9 desk:0 .* live/);
	terminal.type('\x1Bmg');
	await terminal.until('nine pictures', () => terminal.text.match(/[▄-▟]{30,}/g)?.length > 100);
	const samples = [];
	for (let press = 0; press < 60; press++) {
		terminal.type('lh'[press % 2]);
		samples.push(
			await timeUntil(
				terminal,
				() => Boolean(terminal.emulator.buffer.active.getLine(1).getCell(3).isInverse()) === (press % 2 === 1),
			),
		);
		await delay(70);
	}

	report('key to screen, a wall of nine', spreadOf(samples), 'under 50 ms');
	const {rate, load} = await watch(terminal, 5);
	report('a wall of nine: the console process', `${(rate / 1000).toFixed(1)} KB/s, ${load}`);
}

async function liveRates(t) {
	const terminal = await startConsole(t, ['--demo'], large);
	terminal.type('v:start-ingest 3 test:ball @door mjpeg 640 360 30\r');
	await terminal.sees(/live[^]*live[^]*live/, '3 Streams');
	await delay(3000);
	const {rate, load} = await watch(terminal, 15);
	report('three streams, no preview, 160x45: output', `${(rate / 1000).toFixed(2)} KB/s`, 'under 5 KB/s');
	report('three streams, no preview, 160x45: the console process', load, 'under 10%');
}

async function manyNodes(t) {
	const controls = Array.from({length: 200}, (_, index) => control(index + 1, `Control ${index}`, {initial: 128}));
	const boxes = [await startCameraBox(t, 'box:0', [new ScriptedCamera('Camera', {controls})])];
	while (boxes.length < 100) boxes.push(await startCameraBox(t, `box:${boxes.length}`, [new ScriptedCamera('Camera')]));
	const peers = boxes.flatMap(({address}) => ['--peer', address]);
	const terminal = await startConsole(t, ['--host', boxes[0].address, ...peers], large);
	await terminal.sees(/101 nodes[^]*Control 1/);
	report('key to screen, 100 nodes and 200 controls', await timeKeys(terminal), 'under 50 ms');
}

/** In this process, where the heap can be collected and read: the real model, Ink and screen, with no terminal. */
async function heapOverUpdates(t) {
	process.env.NODE_ENV = 'production';
	const [{Controller}, {Shell}, {noFramesYet, statsOf}, {Model}, {Screen}, {View}] = await Promise.all(
		[
			'controller/controller',
			'controller/shell',
			'media/status',
			'tui/model/model',
			'tui/terminal/screen',
			'tui/view/view',
		].map(name => import(`#dist/${name}.js`)),
	);
	const {node} = await startCameraBox(t, 'box:0');
	const connectLocal = async () => node.context.connect('owner');
	const controller = new Controller({config: node.context.config, connectLocal, isLive: true});
	await controller.start();
	t.teardown(() => controller.close());
	const model = new Model(new Shell(controller));
	const screen = new Screen(() => {}, {colours: 'true', hasUnicode: true});
	const view = new View(model, {preview: {follow() {}, picture: {}}, showTiles() {}, repaint() {}}, screen);
	const size = {width: 80, height: 24};
	screen.clear(size);
	v8.setFlagsFromString('--expose-gc');
	const collect = vm.runInNewContext('gc');
	const heapAfter = async count => {
		for (let update = 0; update < count; update++) {
			const rates = () => ({fps: Math.random() * 60, mbps: Math.random() * 900, drops: update});
			const flows = [1, 2, 3].map(streamId =>
				statsOf({...noFramesYet, state: 'live'}, {streamId, kind: 'ingest', ...rates()}),
			);
			controller.local.state = {flows, resources: []};
			model.log.event(`update ${Math.random()}`);
			model.streams.sample();
			view.draw(size);
			await nextTurn();
		}

		collect();
		return (process.memoryUsage().heapUsed / 1e6).toFixed(1);
	};

	// The first thousand fill the scrollback.
	const [before, after] = [await heapAfter(1000), await heapAfter(Number(values.updates))];
	report(`heap over ${values.updates} updates`, `${before} MB, then ${after} MB`, 'level');
}

console.log(`The console, on ${os.cpus().length} x ${os.cpus()[0].model}, load ${os.loadavg()[0].toFixed(1)}`);
await firstScreen();
await withCleanUp(t => keysAndPreview(t, {columns: 80, rows: 24}));
await withCleanUp(t => keysAndPreview(t, large));
for (const measure of [
	slowLink,
	keysInKitty,
	keysInSixel,
	keysInLoupe,
	keysOnWall,
	liveRates,
	manyNodes,
	heapOverUpdates,
])
	await withCleanUp(measure);
