import {Codec, nameOf} from '../../protocol/formats.js';
import {SoundCodec, type SoundFormat} from '../../protocol/sound.js';
import {aacConfig} from '../codecs/aac.js';
import * as h264 from '../codecs/h264.js';
import * as h265 from '../codecs/h265.js';
import {nalUnits} from '../codecs/nal.js';
import type {Track} from '../frame.js';
import {soundPayload, videoPayload} from './rtp.js';

const listed = (sets: Buffer[]): string => sets.map(set => set.toString('base64')).join(',');

function h264Parameters(sets: Buffer[]): string[] {
	const profile = sets.find(set => h264.nalType(set) === h264.NalType.sps)?.toString('hex', 1, 4);
	return [
		'packetization-mode=1',
		...(profile ? [`profile-level-id=${profile}`, `sprop-parameter-sets=${listed(sets)}`] : []),
	];
}

function h265Parameters(sets: Buffer[]): string[] {
	return (['vps', 'sps', 'pps'] as const).flatMap(name => {
		const own = sets.filter(set => h265.nalType(set) === h265.NalType[name]);
		return own.length > 0 ? [`sprop-${name}=${listed(own)}`] : [];
	});
}

/** The section that follows `describeTrack` for a stream with sound. */
export function describeSoundTrack(format: SoundFormat, control: string): string {
	const {codec, sampleRate, channels} = format;
	const {type} = soundPayload(format);
	const name =
		codec === SoundCodec.aac
			? 'MPEG4-GENERIC'
			: codec === SoundCodec.opus
				? 'opus'
				: nameOf(SoundCodec, codec).toUpperCase();
	const aac = 'streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3';
	return [
		`m=audio 0 RTP/AVP ${type}`,
		`a=rtpmap:${type} ${name}/${sampleRate}/${channels}`,
		...(codec === SoundCodec.aac ? [`a=fmtp:${type} ${aac};config=${aacConfig(format).toString('hex')}`] : []),
		...(codec === SoundCodec.opus ? [`a=fmtp:${type} sprop-stereo=1`] : []),
		`a=control:${control}`,
		'',
	].join('\r\n');
}

/** The session description (RFC 8866) of a live H.264 or H.265 track, which a player sets up at `control`. */
export function describeTrack({format, config}: Track, control: string): string {
	const {type: payloadType, clockRate} = videoPayload;
	const sets = config ? nalUnits(config) : [];
	const [name, parameters] =
		format.codec === Codec.h265 ? ['H265', h265Parameters(sets)] : ['H264', h264Parameters(sets)];
	return [
		...[
			'v=0',
			'o=- 0 0 IN IP4 127.0.0.1',
			's=vconsole',
			'c=IN IP4 0.0.0.0',
			't=0 0',
			'a=control:*',
			'a=range:npt=now-',
		],
		`m=video 0 RTP/AVP ${payloadType}`,
		`a=rtpmap:${payloadType} ${name}/${clockRate}`,
		...(parameters.length > 0 ? [`a=fmtp:${payloadType} ${parameters.join(';')}`] : []),
		...(format.fpsN && format.fpsD ? [`a=framerate:${Number((format.fpsN / format.fpsD).toFixed(3))}`] : []),
		`a=control:${control}`,
		'',
	].join('\r\n');
}
