import {dotsOf} from '../../../../media/convert/pixels/lettering.js';
import {encodeStill} from '../../../../media/convert/still.js';
import {Frame, videoTrack} from '../../../../media/frame.js';
import {checkSize, type Size} from '../../../../media/size.js';
import {Codec, PixelFormat, unannouncedFormat} from '../../../../protocol/formats.js';

const lettering = dotsOf('NO SIGNAL');
const background = 0x20;
const ink = 0xb0;
const bytesPerPixel = 3;

const maxDrawn = 32;
const drawn = new Map<string, Promise<Frame | undefined>>();

/**
 * A JPEG that says NO SIGNAL. At the stream's own size, it does not upset a client that encodes what it gets. Where no
 * JPEG encoder loads there is none, and clients keep their last picture.
 */
export async function placeholderOf({width, height}: Size = {width: 640, height: 360}): Promise<Frame | undefined> {
	const key = `${width}x${height}`;
	if (drawn.size >= maxDrawn) drawn.clear();
	if (!drawn.has(key))
		drawn.set(
			key,
			draw({width, height}).catch(() => undefined),
		);
	return drawn.get(key);
}

async function draw({width, height}: Size): Promise<Frame> {
	checkSize({width, height});
	const pixels = Buffer.alloc(width * height * bytesPerPixel, background);
	const columns = lettering[0]!.length;
	const cell = Math.floor(Math.min(width / columns, height / lettering.length) / 2.5);
	const left = (width - cell * columns) >> 1;
	const top = (height - cell * lettering.length) >> 1;
	for (let y = 0; y < cell * lettering.length; y++) {
		for (const {index} of lettering[Math.floor(y / cell)]!.matchAll(/#/g)) {
			const start = ((top + y) * width + left + index * cell) * bytesPerPixel;
			pixels.fill(ink, start, start + cell * bytesPerPixel);
		}
	}

	const format = {...unannouncedFormat, width, height};
	const raw = new Frame(pixels, videoTrack({...format, codec: Codec.raw, pixelFormat: PixelFormat.bgr}));
	return new Frame(await encodeStill(raw, 'jpg'), videoTrack(format));
}
