// What keys do to send, show, record and stop streams.
import {isThisMachine} from '../../base/address.js';
import {freeStreamId} from '../../controller/routing.js';
import type {Session} from '../../controller/session.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {deviceLabel} from '../model/device-label.js';
import {destinationOf} from '../model/leg-labels.js';
import {deviceOf, holderOf, rootOf, withDescendants, type Leg} from '../model/legs.js';
import type {Model, Subject} from '../model/model.js';
import {sourceWord, type Word} from '../model/runner.js';
import {modeChoices, nodeChoices} from './choices.js';

const nameOf = (subject: Subject): string =>
	'leg' in subject ? `stream ${subject.leg.stats.streamId}` : deviceLabel(subject.device);

/** The subject's streams: the one selected, or those that its device feeds. */
const streamsOf = ({streams}: Model, subject: Subject): Leg[] =>
	'leg' in subject ? [subject.leg] : streams.from(subject.session, subject.device);

/** Whether a leg's stream is on a node, or on its way there. */
const reaches = (leg: Leg, node: Session): boolean =>
	withDescendants(rootOf(leg)).some(
		({session, receiver}) => receiver === node || (session === node && node.hello !== undefined),
	);

/** Starts a new stream from a device. Gives its id if that worked. */
async function ingest(
	{controller, started, runner}: Model,
	{session, device}: {session: Session; device: DeviceInfo},
	node: Session,
	mode: Word[] = [],
): Promise<number | undefined> {
	const streamId = freeStreamId(controller, started.ids);
	const words = ['start-ingest', streamId, sourceWord(session, device), runner.at(node), ...mode];
	return (await runner.run(session, words)) ? streamId : undefined;
}

/** Sends a stream on to a node. Gives its id if that worked. */
async function relay({runner}: Model, leg: Leg, node: Session, policy: Word[] = []): Promise<number | undefined> {
	const {streamId} = leg.stats;
	if (node.state.flows.some(stats => stats.streamId === streamId && ['ingest', 'incoming'].includes(stats.kind))) {
		throw new Error(`${node.name} has another stream ${streamId}. Select the camera, and press s to send it anew.`);
	}

	return (await runner.run(holderOf(leg), ['start-relay', streamId, runner.at(node), ...policy]))
		? streamId
		: undefined;
}

/** Asks for a mode and a node, and sends the device there; or asks for a policy and a node, and relays the stream. */
export async function send(model: Model): Promise<void> {
	const subject = model.subject!;
	const title = `Send ${nameOf(subject)}`;
	if ('leg' in subject) {
		const nodes = nodeChoices(model, node => !reaches(subject.leg, node));
		if (nodes.length === 0) throw new Error(`Every node has ${nameOf(subject)} already.`);
		const policy = await model.pick(`${title}: how?`, [
			{label: 'latest', note: 'newest frame only, least delay', value: []},
			{label: 'complete', note: 'every frame, queued in order', value: ['complete']},
		]);
		return void (await relay(model, subject.leg, await model.pick(`${title} to`, nodes), policy));
	}

	const {session, device} = subject;
	const listing = session.supports('listModes') ? session.request('listModes', {deviceId: device.id}) : undefined;
	const modes = modeChoices(listing ? (await model.holdKeysFor(listing)).modes : []);
	const mode = await model.pick(`${title}: which mode?`, modes);
	const nodes = nodeChoices(model, () => true);
	const elsewhere = nodes.findIndex(({value}) => value !== session);
	await ingest(model, subject, await model.pick(`${title} to`, nodes, elsewhere), mode);
}

/** Whether a node can fetch another's video by itself. A node with no key lets in only its own machine. */
function canPull(node: Session, owner: Session): boolean {
	const isLetIn = owner.hello?.access !== 'default' || isSameMachine(node, owner);
	return node.supports('openSource') && owner.supports('subscribe') && (node === owner || isLetIn);
}

const isSameMachine = (a: Session, b: Session): boolean => [a, b].every(({ends}) => isThisMachine(ends.far));

/** Starts a window or a recording of the subject on a node. That node pulls the video, unless it has the stream or cannot. */
async function consume(model: Model, subject: Subject, node: Session, command: string): Promise<void> {
	const {runner, started} = model;
	// A source's stream suits only what it was opened for: a window must not wait behind a recording's backlog.
	const pushed = streamsOf(model, subject).filter(leg => !rootOf(leg).origin || !deviceOf(rootOf(leg)));
	const there = pushed.find(leg => reaches(leg, node))?.stats.streamId;
	if (there !== undefined) return void (await runner.run(node, [command, there]));

	const camera = 'leg' in subject ? (pushed.length > 0 ? undefined : deviceOf(rootOf(subject.leg))) : subject;
	const leg = pushed[0]!;
	const owner = camera?.session ?? holderOf(leg);
	if (canPull(node, owner)) {
		const source = camera ? sourceWord(owner, camera.device) : `stream:${leg.stats.streamId}`;
		return void (await runner.run(node, [command, runner.sourceOf(owner, source, node)]));
	}

	const streamId = await (camera ? ingest(model, camera, node) : relay(model, leg, node));
	if (streamId === undefined) return;
	started.markAsFeeder(node, streamId);
	await runner.run(node, [command, streamId]);
}

/** Asks for a node, unless there is only one, and opens a window on it. */
export async function openWindow(model: Model): Promise<void> {
	const subject = model.subject!;
	const nodes = nodeChoices(model, node => node.supports('startDisplay'));
	const node = nodes.length === 1 ? nodes[0]!.value : await model.pick(`Show ${nameOf(subject)} in a window on`, nodes);
	await consume(model, subject, node, 'start-display');
}

/** Records a stream where it arrives, or a device that has none on its own node. If it is recorded there, stops that. */
export async function toggleRecording(model: Model): Promise<void> {
	const subject = model.subject!;
	const streams = streamsOf(model, subject);
	const pushed = streams.find(leg => !leg.origin && leg.stats.kind !== 'pull');
	const nearest = 'leg' in subject ? holderOf(subject.leg) : pushed ? holderOf(pushed) : subject.session;
	const node = nearest.hello ? nearest : model.controller.local;
	const camera = 'leg' in subject && rootOf(subject.leg).origin ? deviceOf(rootOf(subject.leg)) : undefined;
	const roots = camera ? model.streams.from(camera.session, camera.device) : streams.map(rootOf);
	const recording = roots
		.flatMap(withDescendants)
		.find(({session, stats}) => session === node && stats.kind === 'record');
	await (recording ? stopLeg(model, recording) : consume(model, subject, node, 'start-record'));
}

/** Stops the selected leg or the selected device's stream, with all that hangs from it. */
export async function stop(model: Model): Promise<void> {
	const subject = model.subject!;
	const legs = streamsOf(model, subject);
	if (legs.length === 0) throw new Error(`${nameOf(subject)} is not being sent anywhere.`);
	const choices = legs.map(leg => ({
		label: `stream ${leg.stats.streamId}`,
		note: `to ${destinationOf(leg)}`,
		value: leg,
	}));
	await stopLeg(model, legs.length === 1 ? legs[0]! : await model.pick('Stop which stream?', choices));
}

async function stopLeg(model: Model, leg: Leg): Promise<void> {
	if (leg.stats.kind === 'incoming') {
		throw new Error(`Stream ${leg.stats.streamId} comes from ${leg.stats.from}, and must be stopped there.`);
	}

	// A route that was made only to feed this window or recording goes with it.
	const first = leg.parent?.children.length === 1 && model.started.takeFeeder(leg.parent) ? leg.parent : leg;
	for (const each of withDescendants(first).reverse()) await model.runner.stop(each);
}
