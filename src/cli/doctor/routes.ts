import type {NodeState, StreamStats} from '../../protocol/state.js';
import type {Finding} from './finding.js';
import {titleOfNode} from './peers.js';
import type {Survey, Visit} from './survey.js';

function nameOf({kind, streamId, from, to}: StreamStats): string {
	const ends = `${from && ` from ${from}`}${to && ` to ${to}`}`;
	return `stream ${streamId} (${kind}${ends})`;
}

/** What is wrong in a state, by name. A resource that only repeats the reason of a stream is left out. */
function troublesIn({flows, resources}: NodeState): Map<string, string> {
	// A stream that its sender closed is over, and not stuck.
	const stuck = flows.filter(({state, kind}) => state !== 'live' && !(state === 'closed' && kind === 'incoming'));
	const others = resources.filter(({reason}) => reason && !stuck.some(flow => flow.reason.includes(reason)));
	return new Map([
		...stuck.map(flow => [nameOf(flow), `is ${flow.state}${flow.reason && `: ${flow.reason}`}`] as const),
		...others.map(({name, reason}) => [name, `is stuck: ${reason}`] as const),
	]);
}

function checkNode(node: Visit): Finding[] {
	const [first, second = first] = node.states;
	if (!first || !second) return [];
	const subject = `routes on ${titleOfNode(node)}`;
	const fix = 'Mend that cause, and the node tries again by itself. If nobody wants the route, stop it on that node';
	// What was only starting is well by the second look.
	const before = troublesIn(first);
	const lasting = [...troublesIn(second)].filter(([name]) => before.has(name));
	if (lasting.length > 0)
		return lasting.map(([name, what]) => ({subject, level: 'problem', finding: `${name} ${what}`, fix}));
	const live = second.flows.filter(({state}) => state === 'live').length;
	return live > 0 ? [{subject, level: 'ok', finding: `${live} live`}] : [];
}

/** Names the streams that are not live, and whatever else a node wants and cannot get. */
export const checkRoutes = ({nodes}: Survey): Finding[] => nodes.flatMap(checkNode);

/** The cameras that this machine's nodes have open or are about to open, with the node of each. */
export function heldCameras({nodes}: Survey): Map<string, string> {
	const held = new Map<string, string>();
	for (const {name: nodeName, states} of nodes.filter(({isHere}) => isHere)) {
		for (const {name, wanted, current} of states.at(-1)?.resources ?? []) {
			const path = /^device .*?(\/dev\/[^\s)]+)/.exec(name)?.[1];
			if (path && (wanted !== 'closed' || current !== 'closed')) held.set(path, nodeName);
		}
	}

	return held;
}
