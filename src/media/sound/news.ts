import type {Track} from '../frame.js';
import type {Stream} from '../stream.js';
import type {SoundFrame} from './frame.js';

/** What a source or a sender tells of its sound. With no track and no problem, it has none. */
export type SoundNews = {track?: Track; problem?: string; frame?: SoundFrame};

/** Passes news on to the readers of a stream's sound. */
export function tellSound(sound: Stream, {frame, track = frame?.track, problem = ''}: SoundNews): void {
	const {tracks, state, reason} = sound.status;
	const next = frame ? 'live' : track || problem ? 'waiting' : 'closed';
	if (tracks?.[0] !== track || state !== next || reason !== problem)
		sound.changed({state: next, reason: problem, tracks: track && [track]});
	if (frame) sound.write(frame);
}
