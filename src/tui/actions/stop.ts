// What keys do to end streams and recordings.
import {destinationOf} from '../model/leg-labels.js';
import {withDescendants, type Leg} from '../model/legs.js';
import type {Model} from '../model/model.js';
import {subjectTitle} from '../model/titles.js';

const maxListed = 4;

/** Stops the selected leg or the selected device's stream, with all that hangs from it. */
export async function stop(model: Model): Promise<void> {
	const subject = model.subject!;
	const legs = model.streams.of(subject);
	if (legs.length === 0) throw new Error(`${subjectTitle(model.controller, subject)} is not being sent anywhere.`);
	const choices = legs.map(leg => ({
		label: `stream ${leg.stats.streamId}`,
		note: `to ${destinationOf(leg)}`,
		value: leg,
	}));
	await stopLeg(model, legs.length === 1 ? legs[0]! : await model.pick('Stop which stream?', choices));
}

/** A pull feeds another node's recording. */
const isRecording = ({stats}: Leg): boolean => stats.kind === 'record' || stats.kind === 'pull';

/** Whether a leg's end cannot be taken back, or may surprise someone at another box. */
function needsConsent({started}: Model, leg: Leg): boolean {
	const {kind} = leg.stats;
	const isOwnWindow = kind === 'display' && started.has(leg);
	return isRecording(leg) || (!leg.session.isLocal && kind !== 'source' && !isOwnWindow);
}

function describe(leg: Leg): string {
	const {session, stats} = leg;
	if (isRecording(leg)) return `the recording on ${stats.kind === 'pull' ? stats.to : session.name}`;
	if (stats.kind === 'display') return `the window on ${session.name}`;
	return `the ${stats.kind === 'ingest' ? 'stream' : stats.kind} from ${session.name} to ${destinationOf(leg)}`;
}

async function askToEnd(model: Model, leg: Leg, ending: Leg[]): Promise<void> {
	const all = ending
		.filter(({stats}) => stats.kind !== 'source')
		.sort((a, b) => Number(isRecording(b)) - Number(isRecording(a)))
		.map(describe);
	const listed = all.length > maxListed ? [...all.slice(0, maxListed - 1), `${all.length - maxListed + 1} more`] : all;
	const title = `Stop ${isRecording(leg) ? 'recording' : 'stream'} ${leg.stats.streamId}?`;
	await model.confirm(title, `This ends ${new Intl.ListFormat('en-GB').format(listed)}.`);
}

/** Stops a leg with all that hangs from it. It asks first if that ends a recording or another node's stream. */
export async function stopLeg(model: Model, chosen: Leg): Promise<void> {
	const {streamId, kind, from} = chosen.stats;
	if (kind === 'incoming') throw new Error(`Stream ${streamId} comes from ${from}, and must be stopped there.`);
	const leg = model.streams.legs.find(({key}) => key === chosen.key);
	if (!leg) throw new Error(`Stream ${streamId} has ended already.`);

	const ending = withDescendants(leg);
	if (ending.some(each => needsConsent(model, each))) await askToEnd(model, leg, ending);
	// A route that was made only to feed this window or recording goes with it.
	const feeder = leg.parent?.children.length === 1 && model.started.takeFeeder(leg.parent) ? [leg.parent] : [];
	for (const each of [...feeder, ...ending].reverse()) await model.runner.stop(each);
}
