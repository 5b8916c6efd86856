import fs from 'node:fs/promises';
import path from 'node:path';
import {encodeStill} from '../../../media/convert/still.js';
import type {Frame} from '../../../media/frame.js';
import {Codec} from '../../../protocol/formats.js';
import type {VideoNode} from '../../video-node.js';

const timeoutMs = 15_000;

/** Saves a fresh frame of a source in the media directory, under the time it was taken. Gives the file. */
export async function savePicture(node: VideoNode, source: string): Promise<string> {
	const frame = await nextFrame(node, source);
	const stamp = new Date(frame.wallTime).toISOString().replaceAll(/[-:]/g, '');
	const file = path.join(node.config['node.media_dir'], `picture-${stamp}.jpg`);
	await fs.mkdir(path.dirname(file), {recursive: true});
	await fs.writeFile(file, await encodeStill(frame, 'jpg'), {flag: 'wx', flush: true});
	return file;
}

async function nextFrame(node: VideoNode, source: string): Promise<Frame> {
	let notBefore = performance.now();
	let reason = '';
	let viewing: Promise<() => Promise<void>> | undefined;
	let timer: NodeJS.Timeout | undefined;
	try {
		return await new Promise<Frame>((resolve, reject) => {
			timer = setTimeout(() => reject(new Error(reason || `no frame came in ${timeoutMs / 1000} s`)), timeoutMs);
			viewing = node.view(
				source,
				'owner',
				{codec: Codec.mjpeg},
				{
					write: frame => frame.time >= notBefore && resolve(frame.keep()),
					changed(status) {
						notBefore = Math.max(notBefore, status.settlesAt ?? 0);
						({reason} = status);
					},
				},
			);
			viewing.catch(reject);
		});
	} finally {
		clearTimeout(timer);
		await viewing?.then(
			async stop => stop(),
			() => {},
		);
	}
}
