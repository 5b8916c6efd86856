// The thread that makes images. Its libraries take half a second to load and tens of milliseconds a picture, which keys
// must not wait for.
import {parentPort, workerData} from 'node:worker_threads';
import {reasonOf} from '../../../base/errors.js';
import {loadSharp} from '../../../media/convert/libraries.js';
import type {Size} from '../../terminal/area.js';
import type {Graphics} from '../../terminal/graphics.js';
import {inKitty} from './kitty.js';
import type {ImageCodes, ImageJob} from './maker.js';
import {inSixel} from './sixel.js';

const {protocol, sixelColours, tmux} = workerData as Graphics;

/** An image goes out in strips of about this many pixels, so that keys need not wait for all of it. */
const stripPixels = 50_000;
/** xterm remembers 16 images, and so two pictures of these. tmux remembers 10, and passes keys on by itself. */
const mostStrips = tmux ? 1 : 8;

// terminal-image takes this thread's stdout for the terminal: it reads its size there, and writes kitty images to it.
let written = '';
Object.assign(process.stdout, {isTTY: true, columns: 10_000, rows: 10_000, write: (text: string) => (written += text)});
const libraries = protocol === 'sixel' ? undefined : await Promise.all([loadSharp(), import('terminal-image')]);

async function render(rgb: Uint8Array, pixels: Size, cells: Size): Promise<string> {
	const [sharp, {default: terminalImage}] = libraries!;
	const picture = sharp(rgb, {raw: {...pixels, channels: 3}});
	const file = protocol === 'kitty' ? picture.png({compressionLevel: 3}) : picture.jpeg({quality: 85});
	written = '';
	return (await terminalImage.buffer(await file.toBuffer(), {...cells, preserveAspectRatio: false})) || written;
}

/** @param encode Gives the codes for the rows of pixels from `top` to `bottom`, which cover so many rows of cells. */
async function inStrips(
	{pixels, cells}: ImageJob,
	encode: (top: number, bottom: number, rows: number) => Promise<string> | string,
): Promise<ImageCodes> {
	const count = Math.min(mostStrips, Math.ceil((pixels.width * pixels.height) / stripPixels));
	const step = Math.ceil(cells.height / count);
	const topOf = (row: number): number => Math.round((row * pixels.height) / cells.height);
	const pieces = [];
	for (let row = 0; row < cells.height; row += step) {
		const rows = Math.min(step, cells.height - row);
		pieces.push({row, codes: await encode(topOf(row), topOf(row + rows), rows)});
	}

	return {pieces, abort: '', erase: ''};
}

async function codesFor(job: ImageJob): Promise<ImageCodes> {
	const {rgb, pixels, cells} = job;
	if (protocol === 'kitty') return inKitty(await render(rgb, pixels, cells), job, Boolean(tmux));
	if (protocol === 'sixel') return inStrips(job, inSixel(rgb, pixels.width, sixelColours));
	return inStrips(job, async (top, bottom, rows) => {
		const strip = rgb.subarray(3 * top * pixels.width, 3 * bottom * pixels.width);
		const codes = await render(strip, {...pixels, height: bottom - top}, {...cells, height: rows});
		// Each strip must fill its cells, or gaps show between the strips.
		return codes.replace('inline=1', 'inline=1;preserveAspectRatio=0');
	});
}

parentPort!.on('message', (job: ImageJob | undefined) => {
	if (!job) return parentPort!.close();
	codesFor(job).then(
		codes => parentPort!.postMessage(codes),
		(error: unknown) => parentPort!.postMessage(reasonOf(error)),
	);
});
