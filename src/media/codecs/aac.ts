// AAC-LC in mono or stereo (ISO/IEC 14496-3), whose whole configuration follows from its rate and channels.
import {SoundCodec, type SoundFormat} from '../../protocol/sound.js';

export const aacRates = [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000];
export const aacFrameSamples = 1024;

const lowComplexity = 2;
const adtsBytes = 7;

/** The AudioSpecificConfig that containers and SDP carry. */
export function aacConfig({sampleRate, channels}: SoundFormat): Buffer {
	const bits = (lowComplexity << 11) | (aacRates.indexOf(sampleRate) << 7) | (channels << 3);
	return Buffer.of(bits >> 8, bits & 0xff);
}

function plainFormat(objectType: number, rateIndex: number, channels: number): SoundFormat | undefined {
	const sampleRate = aacRates[rateIndex];
	const isPlain = objectType === lowComplexity && sampleRate && (channels === 1 || channels === 2);
	return isPlain ? {codec: SoundCodec.aac, sampleRate, channels} : undefined;
}

/** Nothing for another profile, for frames of 960 samples, or for surround sound. */
export function readAacConfig(config: Buffer): SoundFormat | undefined {
	const bits = config.length >= 2 ? config.readUInt16BE() : 0;
	return bits & 0b100 ? undefined : plainFormat(bits >> 11, (bits >> 7) & 0xf, (bits >> 3) & 0xf);
}

/** A frame as MPEG-TS has it, behind a header. Nothing if it has none. */
export function readAdts(bytes: Buffer): {format: SoundFormat | undefined; data: Buffer} | undefined {
	if (bytes.length < adtsBytes || (bytes.readUInt16BE() & 0xfff6) !== 0xfff0) return undefined;
	const bits = bytes.readUInt16BE(2);
	const hasChecksum = !(bytes[1]! & 1);
	const format = plainFormat((bits >> 14) + 1, (bits >> 10) & 0xf, (bits >> 6) & 0x7);
	return {format, data: bytes.subarray(adtsBytes + (hasChecksum ? 2 : 0))};
}

export function withAdts(data: Buffer, {sampleRate, channels}: SoundFormat): Buffer {
	const header = Buffer.alloc(adtsBytes);
	const length = adtsBytes + data.length;
	header.writeUInt16BE(0xfff1);
	header[2] = ((lowComplexity - 1) << 6) | (aacRates.indexOf(sampleRate) << 2);
	// After the channels and the length, a buffer fullness of all ones means a variable bit rate.
	header.writeUInt32BE(((channels << 30) | ((length & 0x1fff) << 13) | 0x1ffc) >>> 0, 3);
	return Buffer.concat([header, data]);
}
