import {execFileSync, spawnSync} from 'node:child_process';
import {FrameParser} from '#dist/media/codecs/frame-parser.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {Codec, PixelFormat, unannouncedFormat} from '#dist/protocol/formats.js';

/** Runs ffmpeg and returns its output. `command` is split at spaces, and comes after the `paths` that it reads. */
export function ffmpeg(command, input, ...paths) {
	const args = ['-v', 'error', ...paths.flatMap(path => ['-i', path]), ...command.split(' ')];
	return execFileSync('ffmpeg', args, {input, maxBuffer: 1 << 28, stdio: 'pipe'});
}

/** A stream format at 30 fps. */
export function formatOf(codec, {width, height} = {width: 0, height: 0}, fields = {}) {
	return {...unannouncedFormat, codec, width, height, fpsN: 30, ...fields};
}

/** A frame of a format whose frames stand alone. */
export const frameOf = (data, format, pts) => new Frame(data, videoTrack(format), {pts});

/** 24-bit RGB with strong colours that change smoothly, and with no symmetry. `phase` shifts it. */
export function gradient({width, height}, phase = 0) {
	const pixels = Buffer.alloc(width * height * 3);
	for (let index = 0; index < width * height; index++) {
		const [x, y] = [(index % width) / width, Math.floor(index / width) / height];
		pixels.set([20 + 215 * x, 235 - 215 * y, 128 + 100 * Math.sin(3 * x + 2 * y + phase)], index * 3);
	}

	return pixels;
}

/** The gradient as a raw BGR frame, with red and blue where they belong. */
export function gradientFrame(size, phase = 0, time = undefined) {
	const pixels = gradient(size, phase);
	for (let at = 0; at < pixels.length; at += 3) pixels.subarray(at, at + 3).reverse();
	return frameOf(pixels, formatOf(Codec.raw, size, {pixelFormat: PixelFormat.bgr}), time);
}

/** The gradient as ffmpeg writes it with these output options. */
export function encodedGradient(size, options) {
	return ffmpeg(`-f rawvideo -pix_fmt rgb24 -s ${size.width}x${size.height} -i - ${options} -`, gradient(size));
}

/** 24-bit RGB as ffmpeg reads it from these bytes with these input options. */
export function decodedByFfmpeg(data, options) {
	return ffmpeg(`${options} -i - -sws_flags accurate_rnd+full_chroma_int -f rawvideo -pix_fmt rgb24 -`, data);
}

/** The mean difference between the bytes of two pictures. Infinity if their lengths differ. */
export function difference(a, b) {
	if (a.length !== b.length) return Infinity;
	return a.reduce((sum, byte, index) => sum + Math.abs(byte - b[index]), 0) / a.length;
}

/** A JPEG segment. */
export function segment(marker, payload) {
	return Buffer.concat([Buffer.from([0xff, marker, (payload.length + 2) >> 8, (payload.length + 2) & 255]), payload]);
}

/** A JPEG as USB cameras send it. It must have been made with the standard tables. */
export function withoutHuffmanTables(jpeg) {
	const parts = [jpeg.subarray(0, 2)];
	let offset = 2;
	while (jpeg[offset + 1] !== 0xda) {
		const end = offset + 2 + jpeg.readUInt16BE(offset + 2);
		if (jpeg[offset + 1] !== 0xc4) parts.push(jpeg.subarray(offset, end));
		offset = end;
	}

	return Buffer.concat([...parts, jpeg.subarray(offset)]);
}

/** A JPEG with another inside its Exif segment. */
export function withThumbnail(jpeg, thumbnail) {
	const exif = segment(0xe1, Buffer.concat([Buffer.from('Exif\0\0'), thumbnail]));
	return Buffer.concat([jpeg.subarray(0, 2), exif, jpeg.subarray(2)]);
}

/** ffmpeg's test pattern, coded with these output options, as one frame for each packet, at 25 fps. */
export function codedFrames(codec, size, count, options) {
	const source = `-f lavfi -i testsrc=s=${size.width}x${size.height}:r=25 -frames ${count}`;
	const args = `-v error ${source} ${options} -map 0 -f tee [f=rawvideo]pipe:1|[f=framecrc]pipe:3`.split(' ');
	const [, bytes, errors, index] = spawnSync('ffmpeg', args, {stdio: ['ignore', 'pipe', 'pipe', 'pipe']}).output;
	const packets = String(index).match(/^\d.*/gm);
	if (!packets) throw new Error(String(errors));
	const parser = new FrameParser(formatOf(codec, size, {fpsN: 25}));
	let end = 0;
	return packets.map(packet => {
		const [, dts, pts, , length] = packet.split(',').map(Number);
		return parser.parse(bytes.subarray(end, (end += length)), {pts: 1000 + pts * 40, dts: 1000 + dts * 40});
	});
}

/** H.264 as a camera sends it: no reordering, and a key frame with SPS and PPS every ten frames. */
export function h264Frames(size, count, options = '-bf 0') {
	return codedFrames(Codec.h264, size, count, `-pix_fmt yuv420p -c:v libx264 -g 10 ${options}`);
}
