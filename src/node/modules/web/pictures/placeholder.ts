import {encodeStill} from '../../../../media/convert/still.js';
import {Frame} from '../../../../media/frame.js';
import {checkSize, type Size} from '../../../../media/size.js';
import {Codec, PixelFormat, unannouncedFormat} from '../../../../protocol/formats.js';

// Drawn by cells, since a capture box may have no fonts.
const lettering = [
	'#   #  ###      #### ###  #### #   #  ###  #    ',
	'##  # #   #    #      #  #     ##  # #   # #    ',
	'# # # #   #     ###   #  #  ## # # # ##### #    ',
	'#  ## #   #        #  #  #   # #  ## #   # #    ',
	'#   #  ###     ####  ###  ###  #   # #   # #####',
];
const background = 0x20;
const ink = 0xb0;
const bytesPerPixel = 3;

/** A JPEG that says NO SIGNAL. At the stream's own size, it does not upset a client that encodes what it gets. */
export async function drawPlaceholder({width, height}: Size = {width: 640, height: 360}): Promise<Frame> {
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
	const raw = new Frame(pixels, {...format, codec: Codec.raw, pixelFormat: PixelFormat.bgr});
	return new Frame(await encodeStill(raw, 'jpg'), format);
}
