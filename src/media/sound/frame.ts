import {unannouncedFormat} from '../../protocol/formats.js';
import {SoundCodec, type SoundFormat} from '../../protocol/sound.js';
import {aacFrameSamples, aacRates} from '../codecs/aac.js';
import {opusDurationMs} from '../codecs/opus.js';
import {Frame, type Track} from '../frame.js';

/** Of PCM and Opus. */
export const samplesPerMs = 48;
/** One sample of both channels of PCM. */
export const pcmSampleBytes = 4;
/** The length of the frames that a node makes. */
export const frameMs = 20;
export const frameSamples = frameMs * samplesPerMs;

const stereo = {sampleRate: 1000 * samplesPerMs, channels: 2};
const telephone = {sampleRate: 8000, channels: 1};
const formats: SoundFormat[] = [
	...[SoundCodec.pcm, SoundCodec.opus].map(codec => ({codec, ...stereo})),
	...[SoundCodec.pcma, SoundCodec.pcmu].map(codec => ({codec, ...telephone})),
	...aacRates.flatMap(sampleRate => [1, 2].map(channels => ({codec: SoundCodec.aac, sampleRate, channels}))),
];
const tracks = formats.map((sound): Track => ({format: {...unannouncedFormat, codec: sound.codec, sound}}));

/** The one track of a format, so that tracks compare by identity. Nothing for a format that is not carried. */
export const soundTrack = ({codec, sampleRate, channels}: SoundFormat): Track | undefined =>
	tracks[
		formats.findIndex(each => each.codec === codec && each.sampleRate === sampleRate && each.channels === channels)
	];

export const [pcmTrack, opusTrack] = tracks as [Track, Track];

function durationOf(data: Buffer, {codec, sampleRate}: SoundFormat): number {
	if (codec === SoundCodec.opus) return opusDurationMs(data);
	if (codec === SoundCodec.pcm) return data.length / pcmSampleBytes / samplesPerMs;
	return (1000 * (codec === SoundCodec.aac ? aacFrameSamples : data.length)) / sampleRate;
}

/** One packet of sound. It is never borrowed, and `pts` is the time of its first sample. */
export class SoundFrame extends Frame {
	readonly sound: SoundFormat;
	readonly durationMs: number;

	/** @param peak Its highest sample, from 0 to 32768, as measured where the sound entered the network. */
	constructor(
		data: Buffer,
		track: Track,
		pts: number,
		readonly peak?: number,
	) {
		super(data, track, {pts});
		this.sound = track.format.sound!;
		this.durationMs = durationOf(data, this.sound);
	}

	at(pts: number): SoundFrame {
		return new SoundFrame(this.data, this.track, pts, this.peak);
	}
}

/** The samples of PCM, left and right in turn. */
export const samplesOf = ({buffer, byteOffset, length}: Buffer): Int16Array =>
	new Int16Array(buffer, byteOffset, length / 2);

export function pcmFrame(samples: Int16Array, pts: number): SoundFrame {
	let peak = 0;
	for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
	return new SoundFrame(Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength), pcmTrack, pts, peak);
}

function silentData({codec, channels}: SoundFormat): Buffer {
	if (codec === SoundCodec.opus) return Buffer.from('f8fffe', 'hex');
	// One channel element with no bands, and the end.
	if (codec === SoundCodec.aac) return Buffer.from(channels === 1 ? '01182007' : '211004608c1c', 'hex');
	if (codec === SoundCodec.pcm) return Buffer.alloc(frameSamples * pcmSampleBytes);
	return Buffer.alloc((frameMs * telephone.sampleRate) / 1000, codec === SoundCodec.pcma ? 0xd5 : 0xff);
}

/** A frame of silence, which needs no encoder. */
export const silence = (track: Track): SoundFrame => new SoundFrame(silentData(track.format.sound!), track, 0, 0);
