import {loadConfig} from '../config/config.js';
import {Controller} from '../controller/controller.js';
import {findNode} from '../controller/find-node.js';
import {toJson} from '../controller/json.js';
import {Shell} from '../controller/shell.js';
import {subscribe} from '../controller/subscription.js';
import {FrameQueue, latestOnly} from '../media/reader.js';
import {VideoNode} from '../node/video-node.js';
import {Codec, PixelFormat, type WireFormat} from '../protocol/formats.js';

export type NodeOptions = {
	/** A config file. None is read unless it is named. */
	configFile?: string;
	/** Config keys that beat the file, such as `{'node.name': 'bench:0', 'discovery.enabled': false}`. */
	settings?: Record<string, string | number | boolean>;
};

/** `result` is what `--json` prints as the result, and `lines` what a script prints. */
export type CommandResult = {result: Record<string, unknown>; lines: string[]};

export type FrameOptions = {
	/** The node that has the stream or source: an index, a name or HOST:PORT. This one unless given. */
	node?: string;
	/** As they are, unless given. */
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

/** `time` is when it arrived, in milliseconds since 1970. `data` is the caller's to keep. */
export type VideoFrame = {data: Buffer; format: WireFormat; time: number};

/** A node in this process, with a controller that reaches it and its peers. */
export type EmbeddedNode = {
	/** The TCP port it listens on. */
	readonly port: number;
	/** Runs one console command: a line, or its words, which then need no quoting. Rejects with a CommandError. */
	run(command: string | string[]): Promise<CommandResult>;
	/** The frames of a stream, by id, or of a SOURCE. A slow loop gets the newest frame, and skips those before it. */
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
	const overrides = Object.entries(settings).map(([key, value]) => ({key, value: String(value), origin: key}));
	const [unknownSetting] = loadConfig(undefined, overrides).warnings;
	if (unknownSetting) throw new Error(unknownSetting.replace(', and is ignored', ''));
	const {config, warnings} = loadConfig(configFile, overrides);
	for (const warning of warnings) process.emitWarning(warning);

	const node = new VideoNode(config);
	await node.start();
	const controller = new Controller({config, connectLocal: async () => node.connectInProcess('owner'), isLive: false});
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
			};
		},
		frames(subject, options = {}) {
			const signals = options.signal ? [stopping.signal, options.signal] : [stopping.signal];
			return iterateFrames(controller, new FrameQueue(latestOnly, node.budget), subject, {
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
	queue: FrameQueue,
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
	const subscription = await subscribe(await findNode(controller, node), subject, rendition, {
		frame(frame) {
			queue.push(frame);
			wake?.();
		},
		ended(reason) {
			loss = reason;
			wake?.();
		},
	}).catch((error: unknown) => {
		if (!signal.aborted) throw error;
	});
	signal.addEventListener('abort', () => wake?.(), {once: true});
	try {
		while (!signal.aborted) {
			if (loss) throw new Error(loss);
			const frame = queue.shift();
			if (frame) yield {data: frame.data, format: frame.format, time: frame.wallTime};
			else await new Promise<void>(resolve => (wake = resolve));
		}
	} finally {
		subscription?.close();
		queue.clear();
	}
}
