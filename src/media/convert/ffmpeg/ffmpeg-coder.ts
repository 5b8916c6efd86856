import type {Writable} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import type {Program} from '../../../base/program.js';
import {descriptorOf} from '../../../base/raw-socket.js';
import {SocketWriter} from '../../../base/socket-writer.js';
import {FrameParser} from '../../codecs/frame-parser.js';
import {ivfFrameHeader, ivfHeader} from '../../containers/ivf.js';
import type {Frame, StreamFormat} from '../../frame.js';
import type {Size} from '../../size.js';
import type {ConverterListener} from '../converter.js';
import {ffmpegDialect, runFfmpeg} from './ffmpeg.js';
import {packetOutput, PacketReader, type Packet} from './packet-reader.js';

/** What one ffmpeg process does. */
export type Recipe = {
	fourcc: string;
	inputSize: Size;
	/** The length of each frame, if they are raw. */
	inputBytes?: number;
	inputArguments: string[];
	/** Shows ffmpeg the frames at this rate, whatever their times. They come out with their own times all the same. */
	steadyFps?: number;
	outputArguments: string[];
	/** The format of its frames, but for the size, which ffmpeg reports. */
	format: StreamFormat;
};

const restartDelayMs = 1000;
const mostPendingFrames = 1024;
/** At a steady rate. ffmpeg adds a tick to a timestamp that repeats, as after parameter sets that came by themselves. */
const ticksPerFrame = 10;
const lowDelayInput = ['-probesize', '32', '-analyzeduration', '0', '-fpsprobesize', '0', '-f', 'ivf'];

/** Lets ffmpeg's input hold a whole raw picture, which then takes one write and one wake-up rather than dozens. */
async function widen(stdin: Writable, bytes: number): Promise<void> {
	const sockets = await import('../../../native/sockets.js').catch(() => undefined);
	const fd = descriptorOf(stdin);
	if (fd !== undefined) sockets?.setSendBuffer(fd, bytes);
}

/** One ffmpeg process, with frames going in and coming out at their own times. */
export class FfmpegCoder {
	#started: {ffmpeg: Program; writer: SocketWriter; recipe: Recipe} | undefined;
	/** What was written before ffmpeg could be started. */
	readonly #early: Frame[] = [];
	/** The `pts` of the frames inside ffmpeg, by their timestamps there. */
	readonly #pending = new Map<number, number>();
	#startTime: number | undefined;
	#hasBFrames = false;
	#lastTimestamp = -1;
	#frameCount = 0;
	#lastOutputTime = 0;
	#parser: FrameParser | undefined;
	#complaint = '';
	#complainedAt = 0;
	#death: {reason: string; time: number} | undefined;
	#isClosed = false;

	constructor(
		recipe: Recipe | Promise<Recipe>,
		private readonly listener: ConverterListener,
	) {
		void this.#start(recipe);
	}

	/** Bytes that ffmpeg has yet to take. The listener hears `ready` as they go. */
	get backlog(): number {
		if (this.#death) return 0;
		return this.#started?.ffmpeg.stdin.writableLength ?? this.#early.reduce((sum, {data}) => sum + data.length, 0);
	}

	get heldFrames(): number {
		return this.#pending.size;
	}

	/** ffmpeg's first error since its last frame. */
	get complaint(): string {
		return this.#complaint;
	}

	get causeOfDeath(): string | undefined {
		return this.#death?.reason;
	}

	/** Whether ffmpeg ended long enough ago to try another. */
	get isDueForRestart(): boolean {
		return this.#death !== undefined && performance.now() - this.#death.time > restartDelayMs;
	}

	/** Whether ffmpeg has given no frame since a complaint, for long enough to try another. */
	get isFailing(): boolean {
		return this.#complaint !== '' && performance.now() - this.#complainedAt > restartDelayMs;
	}

	write(frame: Frame): void {
		if (this.#death) return this.listener.drop(this.#death.reason);
		if (!this.#started) return void this.#early.push(frame.keep());
		const {writer, recipe} = this.#started;
		const {data, pts, isBorrowed} = frame;
		const timestamp = recipe.steadyFps ? this.#frameCount++ * ticksPerFrame : this.#timestampOf(frame);
		this.#pending.set(timestamp, pts);
		const flushed = (): void => void (this.#isClosed || this.listener.ready());
		writer.write([ivfFrameHeader(data.length, timestamp), data], isBorrowed, flushed);
		// With no output at all, there is no later frame to show that this one was lost.
		const isStuck = this.#complaint !== '' && this.#pending.size > 16;
		if (isStuck || this.#pending.size > mostPendingFrames) this.#forgetBefore(this.#pending.keys().next().value! + 1);
	}

	/** Resolves when ffmpeg has ended. */
	async close(): Promise<void> {
		this.#isClosed = true;
		await this.#started?.ffmpeg.stop('SIGKILL');
	}

	async #start(chosen: Recipe | Promise<Recipe>): Promise<void> {
		const [recipe, dialect] = await Promise.all([chosen, ffmpegDialect()]);
		if (this.#isClosed) return;
		const {steadyFps} = recipe;
		const input = [
			...lowDelayInput,
			...(steadyFps ? ['-r', String(steadyFps)] : []),
			...recipe.inputArguments,
			'-i',
			'pipe:0',
		];
		const ticksPerSecond = steadyFps ? steadyFps * ticksPerFrame : 1000;
		const timing = ['-copyts', ...dialect.frameTiming('passthrough'), '-enc_time_base', `1:${ticksPerSecond}`];
		const output = ['-map', '0:v', ...timing, ...recipe.outputArguments, ...packetOutput];
		const ffmpeg = runFfmpeg([...input, ...output], {onComplaint: text => this.#noteComplaint(text)});
		this.#started = {ffmpeg, writer: new SocketWriter(ffmpeg.stdin), recipe};
		if (recipe.inputBytes) void widen(ffmpeg.stdin, recipe.inputBytes);
		void ffmpeg.ended.then(reason => this.#die(reason));
		const reader = new PacketReader(Infinity, {startsWithExtradata: false});
		ffmpeg.stdout.on('data', (chunk: Buffer) => {
			for (const packet of this.#read(reader, chunk)) {
				this.#deliver(packet, Math.round(((packet.pts ?? packet.dts) * ticksPerSecond) / 1000), recipe);
			}
		});
		ffmpeg.stdin.write(ivfHeader(recipe.fourcc, recipe.inputSize));
		for (const frame of this.#early.splice(0)) this.write(frame);
	}

	#read(reader: PacketReader, chunk: Buffer): Packet[] {
		try {
			return reader.push(chunk);
		} catch (error) {
			this.#noteComplaint(reasonOf(error));
			void this.#started!.ffmpeg.stop('SIGKILL');
			return [];
		}
	}

	#timestampOf({pts, dts}: Frame): number {
		this.#startTime ??= dts;
		this.#hasBFrames ||= pts !== dts;
		this.#lastTimestamp = Math.max(this.#hasBFrames ? 0 : this.#lastTimestamp + 1, Math.round(pts - this.#startTime));
		return this.#lastTimestamp;
	}

	#noteComplaint(text: string): void {
		if (!this.#complaint) this.#complainedAt = performance.now();
		this.#complaint ||= text
			.split('\n')[0]!
			.replace(/^(\[.*?] )+/, '')
			.slice(0, 200);
	}

	/** Frames that were passed over without a complaint came before a recovery point's first whole picture. */
	#forgetBefore(timestamp: number): void {
		for (const earlier of this.#pending.keys()) {
			if (earlier >= timestamp || this.#isClosed) continue;
			this.#pending.delete(earlier);
			if (this.#complaint) this.listener.drop(`ffmpeg could not convert a frame: ${this.#complaint}`);
		}
	}

	#deliver({data, header: {width, height}}: Packet, timestamp: number, {format}: Recipe): void {
		this.#forgetBefore(timestamp);
		if (this.#isClosed) return;
		this.#complaint = '';
		this.#lastOutputTime = this.#pending.get(timestamp) ?? this.#lastOutputTime;
		this.#pending.delete(timestamp);
		this.#parser ??= new FrameParser({...format, width, height});
		const frame = this.#parser.parse(data!, {pts: this.#lastOutputTime});
		if (frame) this.listener.frame(frame);
	}

	#die(reason: string): void {
		this.#death = {reason, time: performance.now()};
		for (let lost = this.#pending.size; lost > 0 && !this.#isClosed; lost--) this.listener.drop(reason);
		this.#pending.clear();
		if (!this.#isClosed) this.listener.ready();
	}
}
