// The console and its node, previewing a moving 1080p30 MJPEG camera at 160x45, beside the first release.
import fs from 'node:fs';
import path from 'node:path';
import {ffmpeg} from '../test/rig/pictures.js';
import {current, releases} from '../test/rig/release.js';
import {scratch} from '../test/rig/scratch.js';
import {TestTerminal} from '../test/rig/terminal.js';
import {camera, compare, printTable, proportionalBytes, usage, verdict, withCleanUp} from './rig.js';

/** Four noisy pictures of a moving pattern, each with another grey in its top left corner. Gives the first's file. */
function movingPictures(t) {
	const file = path.join(scratch(t), 'frame');
	const pictures = ['20', '50', '80', 'b0'].map((grey, place) => {
		const filters = `trim=start_frame=${3 * place},noise=alls=10:allf=t,drawbox=w=200:h=200:c=0x${grey.repeat(3)}:t=fill`;
		return ffmpeg(`-f lavfi -i testsrc2=s=1920x1080:r=30,${filters} -frames 1 -pix_fmt yuvj422p -q:v 5 -f mjpeg -`);
	});
	// A comment segment brings each to the same length.
	const longest = Math.max(...pictures.map(({length}) => length));
	for (const [place, jpeg] of pictures.entries()) {
		const comment = Buffer.concat([Buffer.of(0xff, 0xfe)], 4 + longest - jpeg.length);
		comment.writeUInt16BE(comment.length - 2, 2);
		fs.writeFileSync(
			place ? `${file}.${place}` : file,
			Buffer.concat([jpeg.subarray(0, 2), comment, jpeg.subarray(2)]),
		);
	}

	return file;
}

const measure = (file, cli) => async t => {
	const command = [...camera(file), process.execPath, cli, '--no-discovery'];
	const terminal = new TestTerminal(t, command, {columns: 160, rows: 45});
	await terminal.sees('sharpness');
	const y = terminal.lines.findIndex(line => line.includes('▄'));
	const x = terminal.lines[y].search(/[▄-▟]/);
	let [pictures, corner] = [0];
	terminal.emulator.onWriteParsed(() => {
		const colour = terminal.emulator.buffer.active.getLine(y).getCell(x).getBgColor();
		if (colour !== corner) pictures++;
		corner = colour;
	});
	// V8 compiles the path, and compacts its heap once, in the first ten seconds.
	const {cpuMs, progress, seconds} = await usage({child: terminal.pty}, () => pictures, {warmUp: 12});
	return {
		percent: cpuMs / seconds / 10,
		megabytes: proportionalBytes(terminal.pty.pid) / 2 ** 20,
		fps: progress / seconds,
	};
};

await withCleanUp(async t => {
	const file = movingPictures(t);
	const {ours, first} = await compare({ours: measure(file, current.cli), first: measure(file, releases[0].cli)});
	printTable(
		'Console and node, previewing 1080p30 MJPEG at 160x45',
		['Version', 'CPU, % of a core', 'Memory (PSS), MB', 'Pictures a second'],
		[
			['This version', ...Object.values(ours)],
			['0.1.0', ...Object.values(first)],
		],
	);
	console.log(`\nCPU: ${verdict(ours.percent / first.percent, 0.33)}`);
	console.log(`Memory: ${verdict(ours.megabytes / first.megabytes, 0.75)}`);
});
