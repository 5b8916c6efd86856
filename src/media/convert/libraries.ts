import type sharp from 'sharp';
import type {TurboJpeg} from '../../native/turbojpeg.js';
import type {Zstd} from '../../native/zstd.js';

let turboJpeg: Promise<TurboJpeg | undefined> | undefined;
let zstd: Zstd | undefined;
let sharpFunction: Promise<typeof sharp> | undefined;

/** This thread's TurboJPEG. Undefined if it is not installed or is switched off, and then sharp does its work. */
export async function loadTurboJpeg(): Promise<TurboJpeg | undefined> {
	turboJpeg ??=
		process.env.VCONSOLE_NO_TURBOJPEG === '1'
			? Promise.resolve(undefined)
			: import('../../native/turbojpeg.js').then(({TurboJpeg}) => new TurboJpeg()).catch(() => undefined);
	return turboJpeg;
}

/** This thread's Zstandard coder. */
export async function loadZstd(): Promise<Zstd> {
	zstd ??= new (await import('../../native/zstd.js')).Zstd();
	return zstd;
}

/** sharp, set up for video: no picture comes twice, and frames run side by side rather than parts of one. */
export async function loadSharp(): Promise<typeof sharp> {
	sharpFunction ??= import('sharp').then(({default: loaded}) => {
		loaded.cache(false);
		loaded.concurrency(1);
		return loaded;
	});
	return sharpFunction;
}
