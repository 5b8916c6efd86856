// Sound on the wire, for pushes, pulls, subscriptions and spools alike.
import {longestOpusMs} from '../media/codecs/opus.js';
import {SoundFrame, soundTrack} from '../media/sound/frame.js';
import type {SoundNews} from '../media/sound/news.js';
import {encodeMessage, type PayloadOf} from '../protocol/messages.js';
import {SoundCodec} from '../protocol/sound.js';
import type {PeerClock} from './peer-clock.js';

export type SoundFields = Omit<PayloadOf<'sound'>, 'channel' | 'isSequenced'>;

const unknownPeak = 0xffff;
/** The most that AAC's ADTS header can state. */
const maxFrameBytes = 8184;
const noData = Buffer.alloc(0);

export function soundFields({frame, track = frame?.track, problem = '', isPrivate = false}: SoundNews): SoundFields {
	const {pts = 0, peak = unknownPeak, data = noData} = frame ?? {};
	return {format: track?.format.sound, isPrivate, problem, pts, peak, data};
}

/** @param localTime Moves a time to this process's clock. */
export function readSound(fields: SoundFields, localTime: (pts: number) => number): SoundNews {
	const {format, problem, pts, peak, data} = fields;
	const track = format && format.codec !== SoundCodec.pcm ? soundTrack(format) : undefined;
	if (format && !track) return {problem: 'it comes in a format that this version does not know'};
	const news = {track, ...(fields.isPrivate && {isPrivate: true})};
	if (!track || data.length === 0 || data.length > maxFrameBytes) return {...news, problem};
	const frame = new SoundFrame(Buffer.from(data), track, localTime(pts), peak === unknownPeak ? undefined : peak);
	const isWhole = frame.durationMs > 0 && (format!.codec !== SoundCodec.opus || frame.durationMs <= longestOpusMs);
	return isWhole ? {...news, frame} : {...news, problem: 'its frames are damaged'};
}

export const receiveSound = (fields: SoundFields, clock: PeerClock): SoundNews =>
	readSound(fields, pts => clock.localTimes({pts, dts: pts}).pts!);

/** @param isSequenced It belongs to the SEQUENCED_FRAME that follows, and is acknowledged with that. */
export const wrapSound = (clock: PeerClock, channel: number, news: SoundNews, isSequenced = false): Buffer[] =>
	clock.announce([encodeMessage('sound', {channel, isSequenced, ...soundFields(news)})]);
