import {SoundCodec, type SoundFormat} from '../../../protocol/sound.js';
import {aacConfig} from '../../codecs/aac.js';
import {opusHead} from '../../codecs/opus.js';
import {element, float, Id, text, unsigned} from './ebml.js';

export const soundTrackNumber = 2;

const audioType = 2;
const opusPreRollNs = 80_000_000;

/** Matroska has no name for G.711, and describes it as a WAV file does. */
function waveFormat({codec, sampleRate}: SoundFormat): Buffer {
	const header = Buffer.from([
		codec === SoundCodec.pcma ? 6 : 7,
		0,
		1,
		0,
		...Array<number>(8).fill(0),
		1,
		0,
		8,
		0,
		0,
		0,
	]);
	for (const at of [4, 8]) header.writeUInt32LE(sampleRate, at);
	return header;
}

function codecElements(format: SoundFormat): Buffer[] {
	const named = (id: string, config: Buffer): Buffer[] => [text(Id.codecId, id), element(Id.codecPrivate, config)];
	if (format.codec === SoundCodec.opus) return [...named('A_OPUS', opusHead), unsigned(Id.seekPreRoll, opusPreRollNs)];
	return format.codec === SoundCodec.aac ? named('A_AAC', aacConfig(format)) : named('A_MS/ACM', waveFormat(format));
}

/** The TrackEntry for Opus, AAC or G.711. */
export const writeSoundTrack = (format: SoundFormat): Buffer =>
	element(
		Id.trackEntry,
		unsigned(Id.trackNumber, soundTrackNumber),
		unsigned(Id.trackUid, soundTrackNumber),
		unsigned(Id.trackType, audioType),
		unsigned(Id.flagLacing, 0),
		...codecElements(format),
		element(Id.audio, float(Id.samplingFrequency, format.sampleRate), unsigned(Id.channels, format.channels)),
	);
