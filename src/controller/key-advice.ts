import {setTimeout as delay} from 'node:timers/promises';
import {adviseOnKey} from '../net/key-advice.js';
import type {Session, SessionOptions} from './session.js';

/** Peers answer a new node at once, so by then those that are there have been heard. */
const firstAnswersMs = 300;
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
		async known() {
			const deadline = performance.now() + longestWaitMs;
			while (!isKnown() && performance.now() < deadline) await delay(25);
		},
		text: () =>
			adviseOnKey({
				sharing: countMachines(peers().filter(({isSecure}) => isSecure)),
				refusing: countMachines(peers().filter(refuses)),
			}),
	};
}
