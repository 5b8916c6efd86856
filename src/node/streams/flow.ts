import type {Flow} from '../../protocol/state.js';
import type {StreamStatus} from './stream.js';

/** A flow's report, from the status of its stream and what its owner knows. A `problem` overrides the status. */
export function flowReport(
	status: StreamStatus,
	facts: Pick<Flow, 'streamId' | 'kind'> & Partial<Flow>,
	problem = '',
): Flow {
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
