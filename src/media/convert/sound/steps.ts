import {SoundCodec} from '../../../protocol/sound.js';
import type {StreamFormat} from '../../frame.js';
import type {Rendition} from '../../rendition.js';
import {opusTrack, pcmTrack} from '../../sound/frame.js';
import type {Step} from '../step.js';
import {AacDecoder} from './aac-decoder.js';
import {createG711Decoder, createOpusDecoder, createOpusEncoder} from './coders.js';

const decodeStep = (codec: number): Step => ({
	key: `decode ${codec}`,
	maxFps: 0,
	outputFormat: () => pcmTrack.format,
	createConverter(listener) {
		if (codec === SoundCodec.aac) return new AacDecoder(listener);
		return codec === SoundCodec.opus ? createOpusDecoder(listener) : createG711Decoder(listener);
	},
});

const encodeStep: Step = {
	key: 'encode',
	maxFps: 0,
	outputFormat: () => opusTrack.format,
	createConverter: createOpusEncoder,
};

/** The steps from any sound to a rendition, whose own codec is PCM or Opus. */
export function soundSteps({codec}: StreamFormat, {codec: wanted, alsoTakes = []}: Rendition): Step[] {
	if (codec === wanted || alsoTakes.includes(codec)) return [];
	return [...(codec === SoundCodec.pcm ? [] : [decodeStep(codec)]), ...(wanted === SoundCodec.pcm ? [] : [encodeStep])];
}
