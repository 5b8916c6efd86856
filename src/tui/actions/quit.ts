import {setTimeout as delay} from 'node:timers/promises';
import {withDescendants, type Leg} from '../model/legs.js';
import type {Model} from '../model/model.js';
import {counted} from '../text/gauges.js';

const tidyingMs = 1500;

const passesOwnNode = ({session, parent}: Leg): boolean =>
	session.isLocal || (parent !== undefined && passesOwnNode(parent));
const endsWithOwnNode = (leg: Leg): boolean => passesOwnNode(leg) || leg.receiver?.isLocal === true;

/** Leaves, but asks first if that would end a stream that the user started. */
export function quit(model: Model): void {
	const {controller, streams, started, ownsPeers, shell} = model;
	const ending = streams.legs.filter(leg => started.has(leg) && (ownsPeers || endsWithOwnNode(leg)));
	if (ending.length === 0 || controller.local.hello?.isService) return void model.emit('request', 'quit');

	const count = new Set(ending.map(({stats}) => stats.streamId)).size;
	const advice = shell.canDetach ? ' The command `detach` leaves the node running instead.' : '';
	model.filterEditor = undefined;
	model.dialog = {
		kind: 'question',
		title: 'Quit?',
		text: `Quitting ends ${counted(count, 'stream')} that you started.${advice}`,
		async agree() {
			// Left alone, other nodes would go on calling this one, or show NO SIGNAL, for ever.
			const remote = ending.filter(leg => !leg.session.isLocal && withDescendants(leg).every(endsWithOwnNode));
			await Promise.race([Promise.all(remote.map(async leg => model.runner.stop(leg))), delay(tidyingMs)]);
			model.emit('request', 'quit');
		},
	};
}
