import {nodeVersionProblem} from '../base/node-version.js';
import {loadConfig} from '../config/config.js';
import {Controller} from '../controller/controller.js';
import {findNode} from '../controller/find-node.js';
import {toJson} from '../controller/json.js';
import {RemoteSource} from '../controller/remote-source.js';
import {Shell} from '../controller/shell.js';
import {toWallTime, type Frame} from '../media/frame.js';
import type {MemoryBudget} from '../media/memory-budget.js';
import {Reader} from '../media/reader.js';
import {VideoNode} from '../node/video-node.js';
import {Codec, PixelFormat, type WireFormat} from '../protocol/formats.js';

export type NodeOptions = {
	/** A config file. None is read unless it is named. */
	configFile?: string;
	/** Config keys that beat the file, such as `{'node.name': 'bench:0', 'discovery.enabled': false}`. */
	settings?: Record<string, string | number | boolean>;
};

/** `result` is what `--json` prints as the result. A script prints `lines` to stdout, and `remarks` to stderr. */
export type CommandResult = {result: Record<string, unknown>; lines: string[]; remarks: string[]};

export type FrameOptions = {
	/** The node that has the stream or source: an index, a name or HOST:PORT. This one unless given. */
	node?: string;
	/** As they are, unless given. A `url` source gives MJPEG unless given. */
	codec?: 'mjpeg' | 'h264' | 'qoi' | 'raw' | 'zstd';
	/** For `raw` and `zstd`. */
	pixelFormat?: 'bgra' | 'rgba' | 'bgr' | 'yuv420' | 'yuyv';
	/** With `height`, a box to shrink the picture into. */
	width?: number;
	height?: number;
	maxFps?: number;
	/** Ends the iteration. */
	signal?: AbortSignal;
};

/** Times are milliseconds since 1970, by this machine's clock. `data` is the caller's to keep. */
export type VideoFrame = {
	data: Buffer;
	format: WireFormat;
	/** When the frame was captured, in the order in which frames come. */
	time: number;
	/** When the frame was captured, in the order in which frames are shown. It differs from `time` with B-frames. */
	capturedAt: number;
	/** Whether a decoder can start at this frame. */
	isKey: boolean;
};

/** A node in this process, with a controller that reaches it and its peers. */
export type EmbeddedNode = {
	/** The TCP port it listens on. */
	readonly port: number;
	/** Runs one console command: a line, or its words, which then need no quoting. Rejects with a CommandError. */
	run(command: string | string[]): Promise<CommandResult>;
	/** The frames of a stream, by id, or of a SOURCE. A slow loop skips to the newest frame, or for H.264 to a key frame. */
	frames(subject: number | string, options?: FrameOptions): AsyncIterable<VideoFrame>;
	/** Frees cameras, closes recordings and ends every iteration. */
	stop(): Promise<void>;
};

/** A command that failed. The message is what a script would print. */
export class CommandError extends Error {
	override name = 'CommandError';
}

/** Starts a video node. Rejects if a setting is unknown or wrong, or the port is taken. */
export async function startNode({configFile, settings = {}}: NodeOptions = {}): Promise<EmbeddedNode> {
	const problem = nodeVersionProblem();
	if (problem) throw new Error(problem);
	const overrides = Object.entries(settings).map(([key, value]) => ({key, value: String(value), origin: key}));
	const [unknownSetting] = loadConfig(undefined, overrides).warnings;
	if (unknownSetting) throw new Error(unknownSetting.replace(', and is ignored', ''));
	const {config, warnings} = loadConfig(configFile, overrides);
	for (const warning of warnings) process.emitWarning(warning);

	const node = new VideoNode(config);
	await node.start();
	const controller = new Controller({config, connectLocal: async () => node.context.connect('owner'), isLive: false});
	await controller.start();
	const shell = new Shell(controller);
	const stopping = new AbortController();

	return {
		port: node.port,
		async run(command) {
			const outcome = await shell.run(command, {signal: stopping.signal});
			if (outcome && !outcome.ok) throw new CommandError(outcome.error);
			return {
				result: JSON.parse(toJson(outcome?.result ?? {})) as CommandResult['result'],
				lines: outcome?.lines ?? [],
				remarks: outcome?.remarks ?? [],
			};
		},
		frames(subject, options = {}) {
			const signals = options.signal ? [stopping.signal, options.signal] : [stopping.signal];
			return iterateFrames(controller, node.context.budget, subject, {
				...options,
				signal: AbortSignal.any(signals),
			});
		},
		async stop() {
			stopping.abort();
			await controller.close();
			await node.stop();
		},
	};
}

async function* iterateFrames(
	controller: Controller,
	budget: MemoryBudget,
	subject: number | string,
	{node = 'local', codec, pixelFormat, width = 0, height = 0, maxFps = 0, signal}: FrameOptions & {signal: AbortSignal},
): AsyncGenerator<VideoFrame> {
	let wake: (() => void) | undefined;
	let loss: string | undefined;
	const rendition = {
		codec: codec ? Codec[codec] : 0,
		pixelFormat: PixelFormat[pixelFormat ?? 'none'],
		width,
		height,
		maxFps,
	};
	let taken: Frame | undefined;
	const sink = {
		isReady: () => wake !== undefined && !taken,
		write(frame: Frame) {
			taken = frame.keep();
			wake?.();
		},
	};
	const reader = new Reader(sink, budget);
	const lose = (reason: string): void => {
		loss = reason;
		wake?.();
	};

	// A caller that holds a frame and asks for no more never comes to the end of this function.
	const end = (): void => {
		void reader.close();
		wake?.();
	};

	signal.addEventListener('abort', end, {once: true});
	try {
		const source = new RemoteSource(await findNode(controller, node), {subject, rendition});
		await source.feed(reader, budget, lose).catch((error: unknown) => {
			if (!signal.aborted) throw error;
		});
		while (!signal.aborted) {
			if (loss) throw new Error(loss);
			await new Promise<void>(resolve => {
				wake = resolve;
				reader.resume();
			});
			const frame = taken;
			[wake, taken] = [undefined, undefined];
			if (frame)
				yield {
					data: frame.data,
					format: frame.format,
					time: toWallTime(frame.dts),
					capturedAt: frame.capturedAt,
					isKey: frame.isKey,
				};
		}
	} finally {
		await reader.close();
	}
}
