// The thread that makes kitty and iTerm images. terminal-image takes half a second to load and tens of milliseconds a
// picture, which keys must not wait for.
import {parentPort} from 'node:worker_threads';
import {reasonOf} from '../../base/errors.js';
import {loadSharp} from '../../media/convert/libraries.js';
import type {Size} from '../terminal/area.js';
import type {ImageCodes, ImageJob} from './images.js';

const kittyImageId = 7301;

// terminal-image takes this thread's stdout for the terminal: it reads its size there, and writes kitty images to it.
let written = '';
Object.assign(process.stdout, {isTTY: true, columns: 10_000, rows: 10_000, write: (text: string) => (written += text)});
const [sharp, {default: terminalImage}] = await Promise.all([loadSharp(), import('terminal-image')]);

async function render(file: Buffer, cells: Size): Promise<string> {
	written = '';
	return (await terminalImage.buffer(file, {...cells, preserveAspectRatio: false})) || written;
}

const trial = await sharp({create: {width: 2, height: 2, channels: 3, background: 'black'}})
	.png()
	.toBuffer();
const trialOutput = await render(trial, {width: 2, height: 1});

async function codesFor({rgb, pixels, cells}: ImageJob): Promise<ImageCodes | undefined> {
	const picture = sharp(rgb, {raw: {...pixels, channels: 3}});
	if (trialOutput.startsWith('\x1B]1337'))
		return {draw: await render(await picture.jpeg().toBuffer(), cells), erase: ''};
	if (!trialOutput.startsWith('\x1B_G')) return undefined;
	const draw = await render(await picture.png({compressionLevel: 3}).toBuffer(), cells);
	// With an id each picture replaces the last. It asks for no answer, and leaves the cursor alone.
	const replacing = draw.replace('a=T', `a=T,i=${kittyImageId},p=1,q=2,C=1`).replaceAll('_Gm=', '_Gq=2,m=');
	return {draw: replacing, erase: `\x1B_Ga=d,d=I,i=${kittyImageId},q=2\x1B\\`};
}

parentPort!.on('message', (job: ImageJob) => {
	codesFor(job).then(
		codes => parentPort!.postMessage(codes),
		(error: unknown) => parentPort!.postMessage(reasonOf(error)),
	);
});
