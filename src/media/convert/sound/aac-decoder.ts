import type {Program} from '../../../base/program.js';
import {withAdts} from '../../codecs/aac.js';
import type {Frame} from '../../frame.js';
import {pcmFrame, pcmSampleBytes, samplesOf, samplesPerMs, type SoundFrame} from '../../sound/frame.js';
import type {Converter, ConverterListener} from '../converter.js';
import {runFfmpeg} from '../ffmpeg/ffmpeg.js';

const retryMs = 5000;
const mostWaitingFrames = 500;

function decodeArguments(channels: number): string[] {
	// This fills in for a frame that does not decode, so the count of samples still tells each frame's time.
	const resample = 'aresample=48000:async=1:min_hard_comp=0.005:first_pts=0';
	// ffmpeg's own way from mono to stereo takes off 3 dB, which would hide clipping.
	const filters = `${resample},pan=stereo|c0=c0|c1=c${channels - 1}`;
	return `-probesize 32 -analyzeduration 1 -f aac -i pipe:0 -af ${filters} -f s16le -flush_packets 1 pipe:1`.split(' ');
}

/** Decodes AAC with an ffmpeg process. */
export class AacDecoder implements Converter {
	#run: {ffmpeg: Program; waiting: SoundFrame[]; track: Frame['track']} | undefined;
	#failure = {reason: '', time: -Infinity};

	constructor(private readonly listener: ConverterListener) {}

	isReady(): boolean {
		return true;
	}

	write(frame: Frame): void {
		if (performance.now() - this.#failure.time < retryMs) return this.listener.drop(this.#failure.reason);
		if (this.#run && (this.#run.track !== frame.track || this.#run.waiting.length > mostWaitingFrames)) this.close();
		const {ffmpeg, waiting} = this.#run ?? this.#start(frame.track);
		waiting.push(frame as SoundFrame);
		ffmpeg.stdin.write(withAdts(frame.data, frame.format.sound!));
	}

	close(): void {
		void this.#run?.ffmpeg.stop('SIGKILL');
		this.#run = undefined;
	}

	#start(track: Frame['track']): {ffmpeg: Program; waiting: SoundFrame[]} {
		const run = {ffmpeg: runFfmpeg(decodeArguments(track.format.sound!.channels)), waiting: [] as SoundFrame[], track};
		let bytes = Buffer.alloc(0);
		let [doneMs, doneSamples] = [0, 0];
		run.ffmpeg.stdout.on('data', (chunk: Buffer) => {
			bytes = Buffer.concat([bytes, chunk]);
			for (let next; this.#run === run && (next = run.waiting[0]);) {
				const count = Math.round((doneMs + next.durationMs) * samplesPerMs) - doneSamples;
				if (bytes.length < count * pcmSampleBytes) return;
				const samples = samplesOf(bytes.subarray(0, count * pcmSampleBytes));
				bytes = bytes.subarray(samples.byteLength);
				[doneMs, doneSamples] = [doneMs + next.durationMs, doneSamples + count];
				run.waiting.shift();
				this.listener.frame(pcmFrame(samples, next.pts));
			}
		});
		void run.ffmpeg.ended.then(reason => {
			if (this.#run !== run) return;
			this.#run = undefined;
			this.#failure = {reason: `AAC cannot be decoded: ${reason}`, time: performance.now()};
		});
		return (this.#run = run);
	}
}
