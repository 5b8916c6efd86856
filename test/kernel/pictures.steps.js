import assert from 'node:assert/strict';
import {rawFormats} from '#dist/node/modules/v4l2/capture/pixel-formats.js';
import {devicesClosed, v4l2ctl} from '../rig/guest-devices.js';
import {disguise, guestNodes, plainReceiver} from '../rig/guest-nodes.js';

const devices = {single: '/dev/video0', multi: '/dev/video1'};
const smallMode = 'mjpeg 320 180 5 1';

// vivid's 75% bars: white, yellow, cyan, green, magenta, red, blue, black. A wrong range or matrix moves them by 15.
const bars = ['111', '110', '011', '010', '101', '100', '001', '000'].map(bits => [...bits].map(bit => bit * 191));
const asGrey = ([red, green, blue]) => Array(3).fill(0.2126 * red + 0.7152 * green + 0.0722 * blue);
// Deep samples count as linear light.
const withGamma = level => Math.max(0, 255 * (1.055 * (level / 255) ** (1 / 2.4) - 0.055));
const tolerance = 8;

/** Where a picture differs from the bars, near its top and its bottom so that a wrong stride shows. */
async function wrongBars(jpeg, {family, deep}) {
	const {default: sharp} = await import('sharp');
	const {data, info} = await sharp(jpeg).toColourspace('srgb').raw().toBuffer({resolveWithObject: true});
	return [3, info.height - 3].flatMap(row =>
		bars.flatMap((colour, index) => {
			const offset = (row * info.width + ((index + 0.5) * info.width) / 8) * 3;
			const found = [...data.subarray(offset, offset + 3)];
			const levels = family === 'grey' ? asGrey(colour) : colour;
			const expected = deep ? levels.map(withGamma) : levels;
			return found.every((level, channel) => Math.abs(level - expected[channel]) <= tolerance)
				? []
				: [`${found} for ${expected}`];
		}),
	);
}

/** Streams from both devices with each of these disguises, and gives what was wrong with the pictures. */
async function faultsWith(step, rounds) {
	const {shell, box} = await guestNodes();
	for (const device of Object.values(devices)) await v4l2ctl(device, '-c', 'osd_text_mode=2');
	step.teardown(() => disguise({}));
	const faults = [];
	for (const round of rounds) {
		await devicesClosed(box.child.pid);
		disguise(round);
		const checks = Object.entries(round).map(async ([kind, {fourcc}], index) => {
			const receiver = await plainReceiver(step);
			const firstFrames = receiver.frames(1);
			await shell.run(`start-ingest ${10 + index} ${devices[kind]} ${receiver.destination} ${smallMode}`);
			const [jpeg] = await firstFrames.finally(() => shell.run(`stop-ingest ${10 + index}`));
			const wrong = await wrongBars(jpeg, rawFormats.get(fourcc));
			if (wrong.length > 0) faults.push(`${kind} ${fourcc}: ${wrong.join('; ')}`);
		});
		await Promise.all(checks);
	}

	return faults;
}

const onBoth = traits => (/^[NY]M/.test(traits.fourcc) ? {multi: traits} : {single: traits, multi: traits});

export const steps = {
	async "the driver's range and matrix are used"(step) {
		await v4l2ctl(devices.single, '-c', 'y_cbcr_encoding=2');
		await v4l2ctl(devices.multi, '-c', 'quantization=1');
		step.teardown(async () => {
			for (const device of Object.values(devices)) await v4l2ctl(device, '-c', 'y_cbcr_encoding=0,quantization=0');
		});
		assert.deepEqual(
			await faultsWith(
				step,
				['YUYV', 'NV12'].map(fourcc => onBoth({fourcc})),
			),
			[],
		);
	},
};

export const longSteps = {
	async 'padded rows come out straight'(step) {
		const rounds = ['UYVY', 'NV12', 'NV24', 'YU12', 'YM12', 'RGB3', 'GRBG'].map(fourcc =>
			onBoth({fourcc, padding: 16}),
		);
		assert.deepEqual(await faultsWith(step, rounds), []);
	},

	async "vivid's bars have their colours in every pixel format, single- and multi-planar"(step) {
		// vivid has no MIPI-packed formats. The two devices share the others, and only one has those with several buffers.
		const formats = [...rawFormats].filter(([, {deep}]) => !deep?.isPacked);
		const isApart = ([fourcc, {contiguous}]) => Number(fourcc !== contiguous);
		const fourccs = formats.sort((a, b) => isApart(a) - isApart(b)).map(([fourcc]) => fourcc);
		assert.equal(fourccs.length, 50);
		const rounds = fourccs
			.slice(0, 25)
			.map((fourcc, index) => ({single: {fourcc}, multi: {fourcc: fourccs[25 + index]}}));
		assert.deepEqual(await faultsWith(step, rounds), []);
	},
};
