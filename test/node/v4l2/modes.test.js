import test from 'ava';
import {Errno} from '#dist/native/libc.js';
import {fourccCode, fourccName, V4L2} from '#dist/native/v4l2/constants.js';
import {chooseMode} from '#dist/node/modules/v4l2/capture/choose-mode.js';
import {Configurer} from '#dist/node/modules/v4l2/capture/configure.js';
import {listModes, listSizedFormats, rateOf, withRates} from '#dist/node/modules/v4l2/capture/modes.js';
import {negotiate} from '#dist/node/modules/v4l2/capture/negotiate.js';
import {codecOf} from '#dist/node/modules/v4l2/capture/pixel-formats.js';
import {anyMode} from '#dist/media/source.js';
import {Codec} from '#dist/protocol/formats.js';
import {scriptedDevice} from '../../rig/scripted-ioctl.js';

const mode = (fourcc, width, height, ...rates) => ({
	fourcc,
	codec: codecOf(fourcc),
	width,
	height,
	rates: rates.map(fpsN => ({fpsN, fpsD: 1})),
});

function choose(modes, request, native) {
	const choice = chooseMode(modes, {...anyMode, ...request}, native);
	return choice && `${choice.fourcc} ${choice.width}x${choice.height} ${choice.fpsN}`;
}

test('a mode is chosen by size, rate and codec, and otherwise by speed and then size', t => {
	const webcam = [
		mode('YUYV', 640, 480, 30, 15),
		mode('YUYV', 2304, 1296, 2),
		mode('H264', 1920, 1080, 30),
		mode('MJPG', 640, 480, 60, 30),
		mode('MJPG', 1280, 720, 60, 30, 10),
		mode('MJPG', 1920, 1080, 30, 10),
	];
	for (const [request, expected] of [
		[{}, 'MJPG 1280x720 60'],
		[{width: 1920, height: 1080}, 'MJPG 1920x1080 30'],
		[{width: 1000, height: 1000}, 'MJPG 1280x720 60'],
		[{width: 2304, height: 1296}, 'YUYV 2304x1296 2'],
		[{width: 640}, 'MJPG 640x480 60'],
		[{fpsN: 30_000, fpsD: 1001}, 'MJPG 1920x1080 30'],
		[{width: 1280, height: 720, fpsN: 12}, 'MJPG 1280x720 30'],
		[{fpsN: 240}, 'MJPG 1280x720 60'],
		[{codec: Codec.h264}, 'H264 1920x1080 30'],
		[{prefersH264: true}, 'H264 1920x1080 30'],
		[{codec: Codec.qoi}, 'YUYV 640x480 30'],
		[{codec: Codec.raw, width: 1920, height: 1080}, 'MJPG 1920x1080 30'],
	]) {
		t.is(choose(webcam, request), expected, JSON.stringify(request));
	}
});

test('a camera with no MJPEG gives colour before grey, and anything usable before nothing', t => {
	t.is(choose([mode('GREY', 640, 480, 90), mode('RGGB', 640, 480, 60), mode('NV12', 320, 240, 5)]), 'NV12 320x240 5');
	t.is(choose([mode('PC1R', 640, 480, 30), mode('H264', 640, 480)]), 'H264 640x480 0');
	t.is(choose([mode('PC1R', 640, 480, 30)]), undefined);
	t.is(choose([mode('YUYV', 640, 480, 30), mode('MJPG', 640, 480, 30)], {prefersH264: true}), 'MJPG 640x480 30');
});

test('"choose" picks what a person would, and keeps the modes that were sensible', t => {
	const sizes = (fourcc, ...list) => list.map(([width, height, ...rates]) => mode(fourcc, width, height, ...rates));
	const cameras = {
		'MJPG 1920x1080 60': sizes('MJPG', [640, 480, 120, 30], [1280, 720, 90, 60], [1920, 1080, 60], [4096, 2160, 30]),
		'MJPG 1920x1080 30': sizes('MJPG', [640, 480, 60, 30], [1280, 720, 30], [1920, 1080, 30], [2592, 1944, 15]),
		'MJPG 1280x720 60': sizes('MJPG', [1920, 1080, 30], [1280, 960, 50], [1280, 720, 60], [1024, 768, 60]),
		'MJPG 3840x2160 30': sizes('MJPG', [1920, 1080, 30], [3840, 2160, 30]),
		'MJPG 1280x800 120': sizes('MJPG', [1280, 800, 120, 60], [640, 400, 210]),
		'YUYV 640x480 30': sizes('YUYV', [320, 240, 30], [640, 480, 30], [1280, 720, 10]),
		// libcamera's layer lists no rates.
		'YUYV 1920x1080 0': sizes('YUYV', [1600, 1200], [1920, 1080], [1920, 1200], [3840, 2400]),
		// The Pi's legacy driver lists its format for stills first.
		'MJPG 1280x720 30': [...sizes('JPEG', [1280, 720, 30]), ...sizes('MJPG', [1280, 720, 30])],
	};
	for (const [expected, modes] of Object.entries(cameras)) t.is(choose(modes), expected);

	const scaler = sizes('YUYV', [640, 480, 25], [720, 576, 25], [1920, 1080, 25]);
	t.is(choose(scaler, {}, {width: 720, height: 576}), 'YUYV 720x576 25');
	t.is(choose(scaler, {width: 640, height: 480}, {width: 720, height: 576}), 'YUYV 640x480 25');
});

test('fourcc= outweighs all else, in any letter case unless the case tells two formats apart', t => {
	const modes = ['MJPG', 'YUYV', 'pGAA', 'pgAA'].map((fourcc, index) => mode(fourcc, 640 >> index, 480, 30));
	t.deepEqual(
		['yuyv', 'pgAA', 'pGAA', 'NV12'].map(fourcc => choose(modes, {width: 640, fourcc})),
		['YUYV 320x480 30', 'pgAA 80x480 30', 'pGAA 160x480 30', undefined],
	);
});

test('intervals become fractions that fit the wire', t => {
	const cases = [
		[333_333, 10_000_000, 30, 1],
		[1001, 30_000, 30_000, 1001],
		[2, 15, 15, 2],
		[0, 0, 0, 1],
		[1, 4e9, 65_535, 1],
	];
	for (const [numerator, denominator, fpsN, fpsD] of cases) t.deepEqual(rateOf({numerator, denominator}), {fpsN, fpsD});
});

const onlyEntry = fill => entry => (entry.index > 0 ? Errno.EINVAL : void fill(entry));
const ENUM_FMT = onlyEntry(entry => (entry.pixelformat = fourccCode('YU12')));

test.serial('a range of sizes and rates lists common ones, and "choose" stays usable', async t => {
	const file = await scriptedDevice(t, {
		ENUM_FMT,
		ENUM_FRAMESIZES: onlyEntry(entry => {
			entry.type = 3;
			Object.assign(entry.either.stepwise, {
				min_width: 32,
				min_height: 32,
				max_width: 2592,
				max_height: 1944,
				step_width: 2,
				step_height: 2,
			});
		}),
		ENUM_FRAMEINTERVALS: onlyEntry(entry => {
			entry.type = 2;
			Object.assign(entry.either.stepwise.min, {numerator: 1, denominator: 90});
			Object.assign(entry.either.stepwise.max, {numerator: 1, denominator: 1});
		}),
	});
	const modes = await listModes(file, V4L2.CAP_VIDEO_CAPTURE);
	t.like(modes.at(-1), {width: 2592, height: 1944, range: {minWidth: 32, maxHeight: 1944, stepWidth: 2}});
	t.is(modes[0].rates[0].fpsN, 90);
	t.is(choose(modes), 'YU12 1920x1080 30');
	for (const [width, height, expected] of [
		[1000, 702, 'YU12 1000x702 7'],
		[4000, 3000, 'YU12 1920x1080 7'],
	]) {
		const request = {...anyMode, width, height, fpsN: 7};
		const sized = await listSizedFormats(file, V4L2.CAP_VIDEO_CAPTURE, request);
		t.is(choose(await withRates(file, sized, request), request), expected);
	}
});

const listing = (items, fill) => entry => (items[entry.index] ? void fill(entry, items[entry.index]) : Errno.EINVAL);

test.serial('a start asks the driver only for the rates of modes that it may choose', async t => {
	const asked = new Set();
	const file = await scriptedDevice(t, {
		ENUM_FMT: listing(['YUYV', 'H264'], (entry, name) => (entry.pixelformat = fourccCode(name))),
		ENUM_FRAMESIZES: listing([320, 640, 1280], (entry, width) => {
			entry.type = V4L2.FRMSIZE_TYPE_DISCRETE;
			Object.assign(entry.either.discrete, {width, height: 240});
		}),
		ENUM_FRAMEINTERVALS({pixel_format: code, width}) {
			asked.add(`${fourccName(code)} ${width}`);
			return Errno.EINVAL;
		},
		S_FMT() {},
	});
	const camera = {info: {caps: V4L2.CAP_VIDEO_CAPTURE}, pipeline() {}, chosenFor: () => ({})};
	const {negotiated} = await new Configurer(camera, file, {...anyMode, width: 640}).configure();
	t.like(negotiated, {fourcc: 'YUYV', format: {width: 640}});
	t.deepEqual([...asked], ['YUYV 640']);
});

test.serial('lists go on past an entry that the firmware repeats', async t => {
	const file = await scriptedDevice(t, {
		ENUM_FMT: listing(['MJPG', 'MJPG', 'YUYV'], (entry, name) => (entry.pixelformat = fourccCode(name))),
		ENUM_FRAMESIZES: listing([640, 640, 320], (entry, width) => {
			entry.type = V4L2.FRMSIZE_TYPE_DISCRETE;
			Object.assign(entry.either.discrete, {width, height: 240});
		}),
		ENUM_FRAMEINTERVALS: listing([30, 30, 30, 15], (entry, denominator) => {
			entry.type = V4L2.FRMIVAL_TYPE_DISCRETE;
			Object.assign(entry.either.discrete, {numerator: 1, denominator});
		}),
	});
	t.deepEqual(
		(await listModes(file, V4L2.CAP_VIDEO_CAPTURE)).map(each => [each.fourcc, each.width, each.rates.length].join()),
		['MJPG,640,2', 'MJPG,320,2', 'YUYV,640,2', 'YUYV,320,2'],
	);
});

test.serial('a card that lists no sizes, and its one format for ever, has the size of its signal', async t => {
	const file = await scriptedDevice(t, {
		ENUM_FMT: entry => void (entry.pixelformat = fourccCode('UYVY')),
		G_FMT: ({fmt}) => void Object.assign(fmt.pix, {width: 720, height: 576}),
		TRY_FMT: ({fmt}) => void (fmt.pix.width = Math.min(fmt.pix.width, 720)),
	});
	const sizesFor = async request =>
		(await listSizedFormats(file, V4L2.CAP_VIDEO_CAPTURE, {...anyMode, ...request})).map(({width}) => width);
	t.deepEqual(await sizesFor({width: 1280, height: 720}), [720]);
	t.deepEqual(await sizesFor({width: 360, height: 288}), [720, 360]);
});

test.serial("the granted size, rate, stride, range and matrix are the driver's", async t => {
	let granted;
	const file = await scriptedDevice(t, {
		S_FMT: ({fmt}) => void Object.assign(fmt.pix, granted),
		S_PARM: ({parm}) => void (parm.capture.timeperframe.denominator = 21),
	});
	const formatFor = async (fourcc, answer) => {
		granted = answer;
		return (await negotiate(file, V4L2.BUF_TYPE_VIDEO_CAPTURE, {fourcc, width: 3281, height: 2464, fpsN: 30, fpsD: 1}))
			.format;
	};

	t.like(await formatFor('NV12', {width: 3280, bytesperline: 3296, colorspace: V4L2.COLORSPACE_REC709}), {
		width: 3280,
		fpsN: 21,
		layout: {fourcc: 'NV12', stride: 3296, range: 'limited', matrix: 'bt709'},
	});
	t.like(await formatFor('YUYV', {width: 100, colorspace: V4L2.COLORSPACE_JPEG}), {
		layout: {stride: 200, range: 'full', matrix: 'bt601'},
	});
	t.like(await formatFor('RGB3', {quantization: V4L2.QUANTIZATION_LIM_RANGE}), {layout: {range: 'limited'}});
});
