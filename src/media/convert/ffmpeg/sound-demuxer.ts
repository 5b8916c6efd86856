// ffmpeg as the reader of a camera's or a file's sound. It copies Opus, AAC-LC and G.711, and makes AAC of all else.
import {SoundCodec, type SoundFormat} from '../../../protocol/sound.js';
import {readAacConfig, readAdts} from '../../codecs/aac.js';
import {SoundFrame, soundTrack} from '../../sound/frame.js';
import {firstVideo} from './demuxer.js';
import {packetOutputTo, type Packet, type TrackHeader} from './packet-reader.js';

export type SoundHandling = 'copy' | 'convert';

export const maxSoundBytes = 65_536;
/** Below this, a frame of AAC is so long that whole frames of silence cannot bring the sound within 45 ms of its picture. */
const lowestAacRate = 16_000;
const converting = '-c:a aac -ar 48000 -ac 2 -b:a 128k';

/**
 * The arguments that go before the input and after the video's output, for a PacketReader on this pipe. In an output of
 * its own, sound neither holds the video back nor waits for that.
 */
export function soundArguments(handling: SoundHandling, pipe: string): {before: string[]; after: string[]} {
	// ffmpeg 7 takes no packet of AAC from RTP for a key frame, and would wait for one for ever.
	const coding = handling === 'copy' ? '-c:a copy -copyinkf' : converting;
	return {
		before: handling === 'copy' ? ['-dump_attachment:a:0', pipe] : [],
		after: ['-map', '0:a:0', ...coding.split(' '), ...packetOutputTo(pipe)],
	};
}

/**
 * Like `soundArguments` for `convert`, but ffmpeg goes on if there is no sound. It refuses an output with no track, so this
 * one also has the video, without its packets.
 */
export function optionalSoundArguments(pipe: string): {before: string[]; after: string[]} {
	// Not a copy: ffmpeg would keep all sound back until a track of VP8 or VP9 had a packet.
	const dropping = '-vf crop=2:2 -c:v rawvideo -bsf:v noise=dropamount=1 -max_interleave_delta 1';
	const standIn = [...firstVideo, ...dropping.split(' ')];
	return {before: [], after: ['-map', '0:a:0?', ...converting.split(' '), ...standIn, ...packetOutputTo(pipe)]};
}

/** Whether the start of the output of `optionalSoundArguments` shows that there is no sound. */
export const lacksSound = (start: Buffer): boolean => start.includes('#media_type 0: video');

function formatOf({codec, extradata, sampleRate = 0, channelLayout = ''}: TrackHeader): SoundFormat | undefined {
	const channels = /^(mono|1 channel)/.test(channelLayout) ? 1 : /^(stereo|2 channel)/.test(channelLayout) ? 2 : 0;
	if (codec === 'opus') return channels ? {codec: SoundCodec.opus, sampleRate: 48_000, channels: 2} : undefined;
	if (codec === 'aac')
		return extradata.length > 0 ? readAacConfig(extradata) : {codec: SoundCodec.aac, sampleRate, channels};
	const law = {pcm_alaw: SoundCodec.pcma, pcm_mulaw: SoundCodec.pcmu}[codec];
	return law && {codec: law, sampleRate, channels};
}

/** A packet as a frame, with its source's time. Nothing for sound that cannot pass as it is. */
export function toSoundFrame({header, data = Buffer.alloc(0), pts, dts}: Packet): SoundFrame | undefined {
	const adts = header.codec === 'aac' ? readAdts(data) : undefined;
	const format = adts ? adts.format : formatOf(header);
	// HE-AAC may call itself LC, and then decodes to twice the rate.
	const isPlainAac = format?.sampleRate === header.sampleRate && header.sampleRate! >= lowestAacRate;
	const track = format && (format.codec !== SoundCodec.aac || isPlainAac) && soundTrack(format);
	return track ? new SoundFrame(Buffer.from(adts?.data ?? data), track, pts ?? dts) : undefined;
}
