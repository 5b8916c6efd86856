import {bool, entry, f64, maybe, rest, text16, u16, u32, u8, type ValueOf} from './fields.js';
import {nameOf} from './formats.js';

/** Numbered clear of the video codecs. `pcm` is 16-bit stereo at 48 kHz, and never leaves a node. AAC is AAC-LC. */
export const SoundCodec = {opus: 0x101, aac: 0x102, pcma: 0x103, pcmu: 0x104, pcm: 0x1ff} as const;

export const soundFormat = entry({codec: u16, sampleRate: u32, channels: u8});
export type SoundFormat = ValueOf<typeof soundFormat>;

/** With no data, SOUND only tells how the sound stands. `peak` is from 0 to 32768, or 0xFFFF if unknown. */
export const soundMessageFields = {
	format: maybe(soundFormat),
	isPrivate: bool,
	problem: text16,
	pts: f64,
	peak: u16,
	data: rest,
};

/** The sound of one leg of a stream. */
export const soundStats = entry({
	/** 0 while that is unknown. */
	codec: u16,
	/** Why no sound flows. */
	reason: text16,
	/** In dBFS: the highest sample of the last 0.3 s, and of the last 3 s. Absent if the sound cannot be measured. */
	level: maybe(entry({nowDb: f64, peakDb: f64, isClipping: bool, silentSeconds: u32})),
});
export type SoundStats = ValueOf<typeof soundStats>;

/** The lowest level that is told. */
export const floorDb = -90;
/** A pause in speech is shorter. */
export const longSilenceSeconds = 10;

export const alsaPrefix = 'alsa:';
export const testTone = 'test:tone';

/** The value of `audio=` in its usual spelling. `off` gives nothing. */
export function parseAudio(text: string): string | undefined {
	const word = text.toLowerCase();
	if (word === 'off') return undefined;
	if (word === 'auto' || word === testTone) return word;
	const name = text.slice(alsaPrefix.length);
	if (word.startsWith(alsaPrefix) && /^[ -~]{1,200}$/.test(name)) return alsaPrefix + name;
	const hint = /^(plug)?hw:|^default$/.test(word) ? `. Did you mean ${alsaPrefix}${text}?` : '';
	throw new Error(`must be auto, alsa:NAME, test:tone or off, not "${text}"${hint}`);
}

/** A leg's sound as people read it, such as `OPUS -18 dBFS`. */
export function describeSound({codec, reason, level}: SoundStats): string {
	if (reason) return `no sound: ${reason}`;
	const name = nameOf(SoundCodec, codec).toUpperCase();
	if (!level) return name;
	if (level.silentSeconds >= longSilenceSeconds) return `${name} silent for ${level.silentSeconds} s`;
	return `${name} ${level.peakDb} dBFS${level.isClipping ? ' clipping' : ''}`;
}
