import type {StreamStats} from '../protocol/state.js';
import type {StreamStatus} from './stream.js';

/** The stats of a sender or a sink, from the status of its stream and what its owner knows. A `problem` overrides the status. */
export function statsOf(
	status: StreamStatus,
	facts: Pick<StreamStats, 'streamId' | 'kind'> & Partial<StreamStats>,
	problem = '',
): StreamStats {
	const state = status.state === 'closed' || (problem && status.state === 'live') ? 'waiting' : status.state;
	return {
		from: '',
		to: '',
		deviceId: '',
		state,
		reason: problem || status.reason,
		format: status.format,
		fps: 0,
		mbps: 0,
		frames: 0,
		bytes: 0,
		drops: 0,
		queuedFrames: 0,
		queuedBytes: 0,
		reconnects: 0,
		...facts,
	};
}
