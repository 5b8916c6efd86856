import type {StreamState, StreamStats} from '../protocol/state.js';
import type {StreamFormat, Track} from './frame.js';
import type {RateMeter} from './rate-meter.js';

/** All that is known of a stream but its frames. */
export type StreamStatus = {
	readonly state: StreamState;
	/** Why the stream is not live. */
	readonly reason: string;
	/** Absent until the source has opened, or the sender has announced the stream. */
	readonly tracks?: readonly Track[];
	/** The video's format before any conversion on this node. */
	readonly sourceFormat?: StreamFormat;
	/** Set where picture controls have made `sourceFormat` out of the camera's own. */
	readonly capturedFormat?: StreamFormat;
	/** Measures the source's own frames, for those who get only some. */
	readonly sourceMeter?: RateMeter;
	/** The boot nonces of the relays that the stream has passed. */
	readonly route?: readonly number[];
	/** Tells the camera behind the stream from any other that may take the stream's id. */
	readonly originId?: string;
	/** No frame is lost to this pause, so the GOP goes on after it. */
	readonly isIntact?: boolean;
	/** The sender keeps each frame until it is safe here, so a sink that cannot write should wait and not drop. */
	readonly isAcknowledged?: boolean;
	/** It is the sound of a microphone that this node does not offer to other machines. */
	readonly isPrivate?: boolean;
	/** When a camera's exposure will have settled, on the clock of `performance.now()`. */
	readonly settlesAt?: number;
};

/** The reason of a source that has started well, until its first frame. */
export const awaitingFirstFrame = 'no frames yet';

/** Whether a reason says more than that the first frame has yet to come. */
export const isProblem = (reason: string): boolean => reason !== '' && reason !== awaitingFirstFrame;

export const noFramesYet: StreamStatus = {state: 'waiting', reason: ''};
export const noSound: StreamStatus = {state: 'closed', reason: ''};

export const formatOf = ({tracks}: StreamStatus): StreamFormat | undefined => tracks?.[0]?.format;

/** What the owner of a line of `streams` must say. The rest has defaults. */
export type StatsFacts = Pick<StreamStats, 'streamId' | 'kind'> & Partial<StreamStats>;

/** One line of `streams`. A `problem` overrides the status. */
export function statsOf(status: StreamStatus, facts: StatsFacts, problem = ''): StreamStats {
	return {
		...{from: '', to: '', deviceId: ''},
		state: status.state === 'closed' || (problem && status.state === 'live') ? 'waiting' : status.state,
		reason: problem || status.reason,
		format: formatOf(status),
		...{fps: 0, mbps: 0, frames: 0, bytes: 0, drops: 0, queuedFrames: 0, queuedBytes: 0, reconnects: 0},
		...facts,
	};
}

/** Why a line of `streams` is not live, for `status` to say the same. */
export const troubleOf = ({state, reason}: StreamStats): string | undefined =>
	state === 'live' ? undefined : reason || awaitingFirstFrame;
