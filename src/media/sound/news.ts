import type {Track} from '../frame.js';
import type {Stream} from '../stream.js';
import type {SoundFrame} from './frame.js';

/** What a source or a sender tells of its sound. With no track and no problem, it has none. */
export type SoundNews = {track?: Track; problem?: string; frame?: SoundFrame; isPrivate?: boolean};
export type TellSound = (news: SoundNews) => void;

/** Passes news on to the readers of a stream's sound. */
export function tellSound(sound: Stream, {frame, track = frame?.track, problem = '', isPrivate}: SoundNews): void {
	const {status} = sound;
	const isSame = status.tracks?.[0] === track && status.reason === problem && status.isPrivate === isPrivate;
	// News that repeats between the bursts of a live sound is no pause.
	const state = frame || (isSame && status.state === 'live') ? 'live' : track || problem ? 'waiting' : 'closed';
	if (!isSame || status.state !== state) sound.changed({state, reason: problem, tracks: track && [track], isPrivate});
	if (frame) sound.write(frame);
}

/** Puts a source's name before each problem. */
export const tellingAs =
	(name: string, tell: TellSound): TellSound =>
	news =>
		tell(news.problem ? {...news, problem: `${name}: ${news.problem}`} : news);
