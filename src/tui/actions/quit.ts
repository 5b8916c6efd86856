import {setTimeout as delay} from 'node:timers/promises';
import {rootOf, withDescendants, type Leg} from '../model/legs.js';
import type {Model} from '../model/model.js';
import {counted} from '../text/gauges.js';

const tidyingMs = 1500;

const passesOwnNode = ({session, origin, parent}: Leg): boolean =>
	session.isLocal || origin?.session?.isLocal || (parent !== undefined && passesOwnNode(parent));
const endsWithOwnNode = (leg: Leg): boolean => passesOwnNode(leg) || leg.receiver?.isLocal === true;

/** The legs that the user started, and that would end with the own node. A service does not end. */
export function endingLegs({controller, streams, started, runner, ownsPeers, company}: Model): Leg[] {
	if (controller.local.hello?.isService) return [];
	// What another console started on this node is the same user's.
	const isUsers = (leg: Leg): boolean =>
		started.has(leg) ||
		runner.starting > 0 ||
		(company.hadOthers && leg.session.isLocal && leg.stats.kind !== 'incoming');
	return streams.legs.filter(leg => isUsers(leg) && (ownsPeers || endsWithOwnNode(leg)));
}

/** Left alone, other nodes would go on calling this one, or show NO SIGNAL, for ever. */
export async function stopRoutesHere({runner}: Model, ending: Leg[]): Promise<void> {
	const remote = ending.filter(leg => !leg.session.isLocal && withDescendants(leg).every(endsWithOwnNode));
	await Promise.race([Promise.all(remote.map(async leg => runner.stop(leg))), delay(tidyingMs)]);
}

/** Leaves, and keeps the node running. The console ends when the command has succeeded. */
export async function detach({runner, controller}: Model): Promise<void> {
	await runner.run(controller.local, ['detach']);
}

function describeEnding(ending: Leg[]): string {
	const count = new Set(ending.map(leg => (rootOf(leg).origin ? rootOf(leg) : leg.stats.streamId))).size;
	const recordings = new Set(ending.flatMap(withDescendants).filter(({stats}) => stats.kind === 'record')).size;
	const loss = recordings > 0 ? `, and ${counted(recordings, 'recording')}` : '';
	return `Quitting ends ${counted(count, 'stream')} that you started${loss}.`;
}

/** Leaves, but asks first if that would end a fetch, or a stream that the user started. */
export function quit(model: Model): void {
	const ending = model.company.hasOthers ? [] : endingLegs(model);
	const offersDetach = ending.length > 0 && model.shell.canDetach;
	const warnings = [
		ending.length > 0 && describeEnding(ending),
		offersDetach && 'Detaching leaves the node running instead.',
		model.runner.downloads.size > 0 && 'A fetch is under way. The same fetch goes on later from where it stops.',
	].filter(Boolean);
	if (warnings.length === 0) return void model.emit('request', 'quit');

	model.filterEditor = undefined;
	model.dialog = {
		kind: 'question',
		title: 'Quit?',
		text: warnings.join(' '),
		isAboutQuitting: true,
		offersDetach,
		async agree() {
			await stopRoutesHere(model, ending);
			model.emit('request', 'quit');
		},
	};
}
