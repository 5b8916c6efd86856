// A program source: writes small JPEGs, each with its camera's name, its number and its time in a comment.
//   node numbered-camera.js NAME FPS
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {numberedJpeg} from './numbered-frames.js';

const [name, fps] = process.argv.slice(2);
const start = performance.now();
for (let number = 0; ; number++) {
	await delay(Math.max(0, start + (number * 1000) / fps - performance.now()));
	fs.writeSync(1, numberedJpeg(number, {camera: name}));
}
