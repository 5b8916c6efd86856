import test from 'ava';
import {convertedFormat, needsConversion} from '#dist/media/rendition.js';
import {Codec, describeFormat, PixelFormat} from '#dist/protocol/formats.js';
import {formatOf} from '../rig/pictures.js';

const size = {width: 1280, height: 720};
const mjpeg = formatOf(Codec.mjpeg, size);
const unsized = formatOf(Codec.mjpeg);
const h264 = formatOf(Codec.h264, size);
const raw = formatOf(Codec.raw, size, {pixelFormat: PixelFormat.bgra});
const camera = formatOf(Codec.raw, size, {layout: {fourcc: 'NV12', stride: 1280, range: 'limited', matrix: 'bt709'}});

test('what already fits is left alone', t => {
	for (const [format, encoding] of [
		[mjpeg, {codec: 0}],
		[mjpeg, {codec: Codec.mjpeg, width: 1920, height: 720}],
		[mjpeg, {codec: 0, ...size, exactSize: true}],
		[unsized, {codec: 0}],
		[h264, {codec: 0, quality: 50}],
		[raw, {codec: Codec.raw}],
	]) {
		t.false(needsConversion(format, encoding));
		t.is(convertedFormat(format, encoding), format);
	}
});

test('conversion gives the format that the encoding asks for', t => {
	for (const [format, encoding, expected] of [
		[camera, {codec: 0}, '1280x720 MJPEG'],
		[camera, {codec: Codec.raw}, '1280x720 RAW YUV420'],
		[mjpeg, {codec: 0, quality: 50}, '1280x720 MJPEG'],
		[h264, {codec: 0, width: 160}, '160x90 MJPEG'],
		[mjpeg, {codec: 0, width: 640, height: 90}, '160x90 MJPEG'],
		[mjpeg, {codec: Codec.qoi, width: 2000, height: 100, exactSize: true}, '2000x100 QOI'],
		[mjpeg, {codec: 0, height: 1440, exactSize: true}, '2560x1440 MJPEG'],
		[mjpeg, {codec: Codec.h264, width: 333}, '332x186 H264'],
		[unsized, {codec: 0, width: 160}, 'MJPEG'],
		[raw, {codec: Codec.zstd}, '1280x720 ZSTD BGRA'],
		[raw, {codec: Codec.raw, pixelFormat: PixelFormat.yuyv}, '1280x720 RAW YUYV'],
	]) {
		t.true(needsConversion(format, encoding));
		t.is(describeFormat(convertedFormat(format, encoding)), expected);
		t.is(convertedFormat(format, encoding).layout, undefined);
	}
});
