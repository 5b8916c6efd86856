import type {ChildProcessWithoutNullStreams} from 'node:child_process';
import type {Readable} from 'node:stream';
import {errorCode, reasonOf} from '../../../base/errors.js';
import {childProcess} from '../../../base/lazy-builtins.js';
import {ivfFrameHeader, ivfHeader} from '../../containers/ivf.js';
import {Frame, type StreamFormat} from '../../frame.js';
import type {Size} from '../../size.js';
import type {ConverterListener} from '../stage.js';
import {packetOutput, readPackets, type Packet} from './packet-reader.js';

/** What one ffmpeg process does. */
export type Recipe = {
	fourcc: string;
	inputSize: Size;
	inputArguments: string[];
	outputArguments: string[];
	/** The format of its frames, but for the size, which ffmpeg reports. */
	format: StreamFormat;
};

const restartDelayMs = 1000;
const mostPendingFrames = 1024;
const lowDelayInput = ['-probesize', '32', '-analyzeduration', '0', '-fpsprobesize', '0', '-f', 'ivf'];

// ffmpeg before 5.1 knows this option only by its old name.
let timingOption = '-fps_mode';

/** One ffmpeg process, with frames going in and coming out at their own times. */
export class FfmpegCoder {
	readonly #child: ChildProcessWithoutNullStreams;
	/** The times of the frames inside ffmpeg, by their timestamps there. */
	readonly #pending = new Map<number, number>();
	#startTime: number | undefined;
	#lastTimestamp = -1;
	#lastOutputTime = 0;
	#format: StreamFormat | undefined;
	#complaint = '';
	#death: {reason: string; time: number} | undefined;
	#isClosed = false;

	constructor(
		private readonly recipe: Recipe,
		private readonly listener: ConverterListener,
	) {
		const input = [...lowDelayInput, ...recipe.inputArguments, '-i', 'pipe:0'];
		const timing = ['-copyts', timingOption, 'passthrough', '-enc_time_base', '1:1000'];
		const output = ['-map', '0:v', ...timing, ...recipe.outputArguments, ...packetOutput];
		const child = childProcess().spawn('ffmpeg', ['-nostdin', '-v', 'error', ...input, ...output], {
			stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
		});
		this.#child = child;
		child.on('error', error => {
			const isMissing = errorCode(error) === 'ENOENT';
			this.#die(
				isMissing
					? 'this format needs ffmpeg. Install it with: sudo apt install ffmpeg'
					: `ffmpeg could not start: ${reasonOf(error)}`,
			);
		});
		child.on('close', (code, signal) =>
			this.#die(`ffmpeg stopped: ${this.#complaint || signal || `exit code ${code}`}`),
		);
		if (child.pid === undefined) return;
		// A broken pipe means that ffmpeg has gone, and 'close' says why.
		child.stdin.on('error', () => undefined);
		child.stderr.setEncoding('utf8').on('data', (text: string) => this.#noteComplaint(text));
		readPackets(child.stdout, child.stdio[3] as Readable, packet => this.#deliver(packet));
		child.stdin.write(ivfHeader(recipe.fourcc, recipe.inputSize));
	}

	/** Bytes that ffmpeg has yet to take. */
	get backlog(): number {
		return this.#death || this.#child.pid === undefined ? 0 : this.#child.stdin.writableLength;
	}

	/** Whether ffmpeg ended long enough ago to try another. */
	get isDueForRestart(): boolean {
		return this.#death !== undefined && performance.now() - this.#death.time > restartDelayMs;
	}

	/** Sends a frame. `onTaken` is called once it is out of the backlog. */
	write(frame: Frame, onTaken?: () => void): void {
		if (this.#death) return this.listener.drop(this.#death.reason);
		this.#startTime ??= frame.time;
		const timestamp = Math.max(this.#lastTimestamp + 1, Math.round(frame.time - this.#startTime));
		this.#lastTimestamp = timestamp;
		this.#pending.set(timestamp, frame.time);
		if (this.#child.pid === undefined) return;
		this.#child.stdin.write(ivfFrameHeader(frame.data.length, timestamp));
		this.#child.stdin.write(frame.keep().data, () => onTaken?.());
		// With no output at all, there is no later frame to show that this one was lost.
		const isStuck = this.#complaint !== '' && this.#pending.size > 16;
		if (isStuck || this.#pending.size > mostPendingFrames) this.#forgetBefore(this.#pending.keys().next().value! + 1);
	}

	/** Says that no more frames follow, so that those held back for reordering come out. */
	end(): void {
		if (this.#child.pid !== undefined) this.#child.stdin.end();
	}

	close(): void {
		this.#isClosed = true;
		if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
	}

	#noteComplaint(text: string): void {
		if (text.includes("option 'fps_mode'")) timingOption = '-vsync';
		this.#complaint ||= text
			.split('\n')[0]!
			.replace(/^(\[.*?] )+/, '')
			.slice(0, 200);
	}

	/** Frames that were passed over without a complaint were only reordered. */
	#forgetBefore(timestamp: number): void {
		for (const earlier of this.#pending.keys()) {
			if (earlier >= timestamp || this.#isClosed) break;
			this.#pending.delete(earlier);
			if (this.#complaint) this.listener.drop(`ffmpeg could not convert a frame: ${this.#complaint}`);
		}
	}

	#deliver({data, timestamp, width, height}: Packet): void {
		this.#forgetBefore(timestamp);
		if (this.#isClosed) return;
		this.#complaint = '';
		this.#lastOutputTime = this.#pending.get(timestamp) ?? this.#lastOutputTime;
		this.#pending.delete(timestamp);
		this.#format ??= {...this.recipe.format, width, height};
		this.listener.frame(new Frame(data, this.#format, this.#lastOutputTime));
	}

	#die(reason: string): void {
		this.#death ??= {reason, time: performance.now()};
		for (let lost = this.#pending.size; lost > 0 && !this.#isClosed; lost--) this.listener.drop(this.#death.reason);
		this.#pending.clear();
	}
}
