// Opus and G.711, which take too little time to be worth a thread.
import {reasonOf} from '../../../base/errors.js';
import type * as Opus from '../../../native/opus.js';
import {SoundCodec} from '../../../protocol/sound.js';
import type {Frame} from '../../frame.js';
import {frameMs, frameSamples, opusTrack, pcmFrame, samplesOf, samplesPerMs, SoundFrame} from '../../sound/frame.js';
import type {Converter, ConverterListener} from '../converter.js';

type Coder = (frame: SoundFrame) => SoundFrame[];

const bitsPerSecond = 96_000;
const retryMs = 5000;

/** Frames wait in the reader while the library loads. A library that is missing is looked for again now and then. */
function withOpus(listener: ConverterListener, create: (opus: typeof Opus) => Coder): Converter {
	let coder: Coder | undefined;
	let failure: {reason: string; time: number} | undefined;
	const load = async (): Promise<void> => {
		try {
			coder = create(await import('../../../native/opus.js'));
		} catch (error) {
			failure = {reason: reasonOf(error), time: performance.now()};
		}

		if (!isClosed) listener.ready();
	};

	let isClosed = false;
	void load();
	return {
		isReady: () => Boolean(coder ?? failure),
		write(frame: Frame) {
			if (coder) return run(coder, frame, listener);
			listener.drop(failure!.reason);
			if (performance.now() - failure!.time < retryMs) return;
			failure = undefined;
			void load();
		},
		close: () => void (isClosed = true),
	};
}

function run(coder: Coder, frame: Frame, listener: ConverterListener): void {
	let frames: SoundFrame[] = [];
	try {
		frames = coder(frame as SoundFrame);
	} catch (error) {
		listener.drop(reasonOf(error));
	}

	for (const each of frames) listener.frame(each);
}

/** Takes PCM in frames of any length. */
export const createOpusEncoder = (listener: ConverterListener): Converter =>
	withOpus(listener, ({opusEncoder, opusDelayMs}) => {
		const encode = opusEncoder(bitsPerSecond);
		const pending = new Int16Array(2 * frameSamples);
		let [filled, endedAt] = [0, 0];
		return ({data, pts, durationMs}) => {
			if (Math.abs(pts - endedAt) > frameMs) filled = 0;
			endedAt = pts + durationMs;
			const frames: SoundFrame[] = [];
			for (let rest = samplesOf(data); rest.length > 0;) {
				const part = rest.subarray(0, pending.length - filled);
				pending.set(part, filled);
				rest = rest.subarray(part.length);
				filled = (filled + part.length) % pending.length;
				if (filled > 0) break;
				const {peak, pts: start} = pcmFrame(pending, endedAt - rest.length / 2 / samplesPerMs - frameMs);
				frames.push(new SoundFrame(encode(pending), opusTrack, start - opusDelayMs, peak));
			}

			return frames;
		};
	});

export const createOpusDecoder = (listener: ConverterListener): Converter =>
	withOpus(listener, ({opusDecoder}) => {
		const decode = opusDecoder();
		return ({data, pts}) => [pcmFrame(decode(data), pts)];
	});

/** A byte of G.711 is a sign, three bits of exponent and four of mantissa. */
function expand(byte: number, codec: number): number {
	const bits = codec === SoundCodec.pcma ? byte ^ 0xd5 : ~byte;
	const [exponent, mantissa] = [(bits >> 4) & 7, bits & 0xf];
	const aLaw = exponent ? (2 * mantissa + 33) << (exponent + 2) : 16 * mantissa + 8;
	const size = codec === SoundCodec.pcma ? aLaw : ((8 * mantissa + 132) << exponent) - 132;
	// The top code is what an overdriven camera sends, and must read as clipping.
	return (bits & 0x80 ? -1 : 1) * ((bits & 0x7f) === 0x7f ? 0x7fff : size);
}

export function createG711Decoder(listener: ConverterListener): Converter {
	let before = 0;
	const decode: Coder = ({data, pts, sound}) => {
		const factor = (1000 * samplesPerMs) / sound.sampleRate;
		const samples = new Int16Array(2 * factor * data.length);
		for (let place = 0, at = 0; place < data.length; place++) {
			const sample = expand(data[place]!, sound.codec);
			for (let step = 1; step <= factor; step++, at += 2)
				samples[at] = samples[at + 1] = before + ((sample - before) * step) / factor;
			before = sample;
		}

		return [pcmFrame(samples, pts)];
	};

	return {isReady: () => true, write: frame => run(decode, frame, listener), close() {}};
}
