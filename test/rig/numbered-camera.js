// A program source: writes small JPEGs, each with its camera's name, its number and its time in a comment.
//   node numbered-camera.js NAME FPS [--runs | --bytes=SIZE]
// With --runs each run is a camera of its own, and keeps the count of its frames in the file CAMERA.count.
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {numberedJpeg} from './numbered-frames.js';

const [name, fps, flag = ''] = process.argv.slice(2);
const [countsRuns, bytes] = [flag === '--runs', Number(flag.split('=')[1] ?? 0)];
const camera = countsRuns ? `${name}_${process.pid}` : name;
const counter = countsRuns && fs.openSync(`${camera}.count`, 'w');
const start = performance.now();
for (let number = 0; ; number++) {
	await delay(Math.max(0, start + (number * 1000) / fps - performance.now()));
	fs.writeSync(1, numberedJpeg(number, {camera, bytes}));
	if (counter) fs.writeSync(counter, `${number + 1}`, 0);
}
