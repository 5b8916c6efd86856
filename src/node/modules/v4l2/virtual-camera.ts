import {parseChoice, parseSize} from '../../../base/text/values.js';
import {withHuffmanTables} from '../../../media/codecs/jpeg.js';
import {Codec, PixelFormat} from '../../../protocol/formats.js';
import {option, type TargetKind} from '../../core/target.js';

const formats = {
	yuyv: {fourcc: 'YUYV', codec: Codec.raw, pixelFormat: PixelFormat.yuyv},
	yuv420: {fourcc: 'YU12', codec: Codec.raw, pixelFormat: PixelFormat.yuv420},
	mjpeg: {fourcc: 'MJPG', codec: Codec.mjpeg},
} as const;

/** A v4l2loopback device, which other programs then see as a webcam. YUYV is what all of them take. */
export const virtualCamera: TargetKind = {
	options: ['codec', 'size'],
	matches: ({target}) => /^\/dev\/(video\d+$|v4l\/)/.test(target),

	plan(request) {
		const {fourcc, ...encoding} =
			formats[option(request, 'codec', text => parseChoice(text, ['yuyv', 'yuv420', 'mjpeg'] as const)) ?? 'yuyv'];
		const chosenSize = option(request, 'size', parseSize);
		return {
			keepsSize: true,
			async open(format) {
				const {openVideoOutput} = await import('./video-output.js');
				const {width, height} = chosenSize ?? format;
				const size = {width: Math.max(2, width & ~1), height: Math.max(2, height & ~1)};
				const device = await openVideoOutput(request.target, {...size, fourcc, fpsN: format.fpsN, fpsD: format.fpsD});
				return {
					rendition: {...encoding, ...size, exactSize: true},
					write: async ({data}) => device.write(fourcc === 'MJPG' ? Buffer.concat(withHuffmanTables(data)) : data),
					close: async () => device.close(),
				};
			},
		};
	},
};
