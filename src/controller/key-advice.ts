import {waitUntil} from '../base/wait-until.js';
import {adviseOnKey} from '../net/key-advice.js';
import {firstAnswersMs} from './discovery-waits.js';
import type {Session, SessionOptions} from './session.js';

const longestWaitMs = 1000;

/** Several nodes may run on one machine, and they share its key. */
const countMachines = (sessions: Session[]): number =>
	new Set(sessions.map(({announced, address}) => announced?.hosts.toSorted()[0] ?? address.host)).size;

/** Advice for a peer with another key, from how all the peers take ours. */
export function keyAdviceFor(peers: () => Session[], startedAt: number): SessionOptions['keyAdvice'] {
	const isKnown = (): boolean =>
		performance.now() > startedAt + firstAnswersMs &&
		peers().every(({status, hasOtherKey}) => status !== 'connecting' || hasOtherKey);
	const refuses = ({hasOtherKey, isHeard, isPinned}: Session): boolean => hasOtherKey && (isHeard || isPinned);
	return {
		known: async () => waitUntil(isKnown, longestWaitMs),
		text: () =>
			adviseOnKey({
				sharing: countMachines(peers().filter(({isSecure}) => isSecure)),
				refusing: countMachines(peers().filter(refuses)),
			}),
	};
}
