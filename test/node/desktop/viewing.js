// What the tests of windows share: a node with a desktop, a test card, and a judge of screenshots.
import {ffmpeg} from '../../rig/pictures.js';
import {until} from '../../rig/until.js';
import {startNode, startShell} from '../../rig/vconsole.js';
import {connectRaw, u16, videoFrame} from '../../rig/wire.js';
import {startX} from '../../rig/x-server.js';

/** The test card: four columns and two rows, each of its own colour. */
export const card = [
	[
		[220, 40, 40],
		[40, 200, 60],
		[50, 60, 220],
		[230, 220, 50],
	],
	[
		[40, 210, 210],
		[210, 50, 200],
		[235, 235, 235],
		[90, 90, 90],
	],
];

export const recoloured = (cells, change) => cells.map(row => row.map(change));

/** A card as ffmpeg writes it with these output options. */
export function encodeCard(options, {width = 160, height = 80, cells = card} = {}) {
	const pixels = Buffer.alloc(width * height * 3);
	for (let at = 0; at < width * height; at++) {
		pixels.set(cells[Math.floor((2 * at) / width / height)][Math.floor((4 * (at % width)) / width)], at * 3);
	}

	// Without this flag, ffmpeg mixes the next row's colour into the last column of an odd width.
	const input = `-f rawvideo -pix_fmt rgb24 -s ${width}x${height} -i - -sws_flags area+full_chroma_inp`;
	return ffmpeg(`${input} ${options} -`, pixels);
}

export const cardJpeg = shape => encodeCard('-pix_fmt yuvj444p -q:v 1 -f mjpeg', shape);

/**
 * The first pixel of a window that is not as it should be, if `cells` fill `area` and the rest is black. Both are
 * [x, y, width, height], the window's on the screen and the area's in the window. The card's outer edges are judged to
 * the pixel, and `blur` pixels around its inner ones not at all.
 */
export function flawIn(screenshot, {window, area = [0, 0, ...window.slice(2)], cells = card, blur = 5, within = 8}) {
	const [left, top, width, height] = area;
	const cellAt = (position, length, count) => {
		const [low, high] = [-blur, blur].map(by =>
			Math.floor((Math.min(Math.max(position + by, 0), length - 1) * count) / length),
		);
		return low === high ? low : undefined;
	};

	for (let y = 0; y < window[3]; y++) {
		for (let x = 0; x < window[2]; x++) {
			const isInside = x >= left && x < left + width && y >= top && y < top + height;
			const wanted = isInside
				? cells[cellAt(y - top, height, cells.length)]?.[cellAt(x - left, width, cells[0].length)]
				: [0, 0, 0];
			const seen = screenshot.at(window[0] + x, window[1] + y);
			if (wanted?.some((value, channel) => !(Math.abs(value - seen[channel]) <= within))) {
				return `${seen} at ${x},${y} in place of ${wanted}`;
			}
		}
	}
}

/** Waits until a window is as `flawIn` wants it. */
export async function sees(t, x, what, expected) {
	let flaw;
	await until(
		() => `${what}: the window has ${flaw}`,
		() => (flaw = flawIn(x.screenshot(), expected)) === undefined,
	);
	t.pass();
}

/** An X server, a node that uses it, and a shell that drives the node. Options are the node's, and `args` and `x`. */
export async function startDesktop(t, {x, args, ...options} = {}) {
	x ??= await startX(t);
	const node = await startNode(t, args, {...options, env: {...x.env, ...options.env}});
	const shell = startShell(t, ['--host', node.address]);
	const desktop = {
		x,
		node,
		shell,
		async set(streamId, controls) {
			for (const [name, value] of Object.entries(controls)) {
				await shell.run(`set-control display:${streamId} ${name} "${value}"`);
			}
		},
		get: async (streamId, name) => Number((await shell.run(`get-control display:${streamId} ${name}`)).value),
		/** Opens a window with no overlay. */
		async open(streamId, window) {
			await shell.run(`start-display ${streamId} ${window.join(' ')}`);
			await desktop.set(streamId, {overlay: 'off'});
		},
		/** Waits until a display's flow passes a test, and gives it. */
		flow: (streamId, test = () => true) =>
			shell.flow(node.address, flow => flow.kind === 'display' && flow.streamId === streamId && test(flow)),
		/** Starts a sender, which repeats its frames in turn until it is given others. */
		async sender(streamId, ...first) {
			const {socket, ask} = await connectRaw(t, node.port);
			let [frames, count] = [first, 0];
			const next = () => frames.length > 0 && socket.write(videoFrame(streamId, frames[count++ % frames.length]));
			const timer = setInterval(() => socket.writableLength === 0 && next(), 50);
			t.teardown(() => clearInterval(timer));
			return {
				repeat: (...others) => ([frames, count] = [others, 0]),
				async announce(codec, pixelFormat, width, height) {
					frames = [];
					await ask(1, ...[streamId, codec, pixelFormat, 1, width, height, 20, 1].map(u16));
				},
			};
		},
	};
	return desktop;
}
