import {binderOf} from './optional-library.js';

const [sampleRate, channels] = [48_000, 2];
const forMusicAndSpeech = 2049;
const Request = {setBitrate: 4002, setComplexity: 4010} as const;
const longestPacketSamples = 5760;

/** How much later a decoder gives a sample than the encoder took it. */
export const opusDelayMs = 6.5;

class LibOpus {
	readonly #bind = binderOf('libopus.so.0', 'libopus0');
	readonly encoderSize = this.#bind('int opus_encoder_get_size(int)');
	readonly startEncoder = this.#bind('int opus_encoder_init(void *, int32_t, int, int)');
	readonly control = this.#bind('int opus_encoder_ctl(void *, int, ...)');
	readonly encode = this.#bind('int32_t opus_encode(void *, void *, int, void *, int32_t)');
	readonly decoderSize = this.#bind('int opus_decoder_get_size(int)');
	readonly startDecoder = this.#bind('int opus_decoder_init(void *, int32_t, int)');
	readonly decode = this.#bind('int opus_decode(void *, void *, int32_t, void *, int, int)');
	readonly errorName = this.#bind<string>('const char *opus_strerror(int)');
}

let loaded: LibOpus | undefined;
const opus = (): LibOpus => (loaded ??= new LibOpus());

function checked(result: number): number {
	if (result < 0) throw new Error(`Opus: ${opus().errorName(result)}`);
	return result;
}

/** Gives the function that codes one frame of 48 kHz stereo. Throws if libopus is not installed. */
export function opusEncoder(bitsPerSecond: number): (samples: Int16Array) => Buffer {
	const {encoderSize, startEncoder, control, encode} = opus();
	// The state is in our own memory, so nothing has to be freed.
	const [state, packet] = [Buffer.alloc(encoderSize(channels)), Buffer.alloc(1275)];
	checked(startEncoder(state, sampleRate, channels, forMusicAndSpeech));
	checked(control(state, Request.setBitrate, 'int', bitsPerSecond));
	checked(control(state, Request.setComplexity, 'int', 5));
	return samples =>
		Buffer.from(packet.subarray(0, checked(encode(state, samples, samples.length / channels, packet, packet.length))));
}

/** Gives the function that decodes one packet to 48 kHz stereo. Throws if libopus is not installed. */
export function opusDecoder(): (packet: Buffer) => Int16Array {
	const {decoderSize, startDecoder, decode} = opus();
	const [state, samples] = [Buffer.alloc(decoderSize(channels)), new Int16Array(channels * longestPacketSamples)];
	checked(startDecoder(state, sampleRate, channels));
	return packet =>
		samples.slice(0, channels * checked(decode(state, packet, packet.length, samples, longestPacketSamples, 0)));
}
