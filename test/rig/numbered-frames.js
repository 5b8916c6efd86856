// Frames that say which camera took them and when, and what an archive holds of them, as ffprobe reads it.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

// One grey 8x8 block, with the fewest tables that a JPEG can have.
const picture = Buffer.from(
	`ffdb004300${'01'.repeat(64)}ffc0000b080008000801011100` +
		`ffc400140001${'00'.repeat(15)}00ffc400141001${'00'.repeat(15)}00ffda0008010100003f003fffd9`,
	'hex',
);

export function numberedJpeg(number, {camera = 'cam', bytes = 0} = {}) {
	const comment = Buffer.from(`<${camera} ${number} ${Date.now()}>`.padEnd(bytes));
	const head = Buffer.from([0xff, 0xd8, 0xff, 0xfe, (comment.length + 2) >> 8, (comment.length + 2) & 0xff]);
	return Buffer.concat([head, comment, picture]);
}

/** The config of a source that gives numbered frames. Its name is its camera's too. */
export const numberedSource = (name, fps = 20) =>
	`[source.${name}]\ncommand = ${process.execPath} ${path.join(import.meta.dirname, 'numbered-camera.js')} ${name} ${fps}\n`;

/** The frames in a file, which may still be open. */
export const framesIn = file =>
	[...fs.readFileSync(file, 'latin1').matchAll(/<(\w+) (\d+) (\d{13})>/g)].map(([, camera, number, takenAt]) => ({
		camera,
		number: Number(number),
		takenAt: Number(takenAt),
	}));

/** Like `framesIn`, with the time that the file gives each frame as `recordedAt`. */
export function timedFramesIn(file) {
	const entries = ['-show_entries', 'packet=pts:format_tags=creation_time'];
	const {stdout} = spawnSync('ffprobe', ['-v', 'error', ...entries, '-of', 'json', file], {maxBuffer: 1 << 28});
	const {packets = [], format} = JSON.parse(stdout);
	const frames = framesIn(file).slice(0, packets.length);
	return frames.map((frame, place) => ({
		...frame,
		recordedAt: Date.parse(format.tags.creation_time) + packets[place].pts,
	}));
}

/** The recordings in a directory whose names start so, oldest first. */
export const filesIn = (directory, name = '') =>
	(fs.existsSync(directory) ? fs.readdirSync(directory) : [])
		.filter(file => file.startsWith(name) && file.endsWith('.mkv'))
		.sort((a, b) => (a.slice(0, -4) < b.slice(0, -4) ? -1 : 1))
		.map(file => path.join(directory, file));

/** The numbers of the frames that a node has recorded, file after file. */
export const recordedNumbers = ({mediaDirectory}, name = '') =>
	filesIn(mediaDirectory, name).flatMap(file => framesIn(file).map(({number}) => number));

export const range = (from, to) => Array.from({length: to - from}, (_, place) => from + place);

/** The numbers that are missing between the lowest and the highest. */
export function gapsIn(numbers) {
	const sorted = [...new Set(numbers)].sort((a, b) => a - b);
	return sorted.slice(1).flatMap((number, place) => range(sorted[place] + 1, number));
}
