// What keys do to send, show and record streams.
import {freeStreamId} from '../../controller/routing.js';
import type {Session} from '../../controller/session.js';
import {fileNameFor} from '../../controller/sources.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {awaitingTrigger} from '../../protocol/recording-commands.js';
import type {Choice} from '../model/dialogs.js';
import {deviceOf, holderOf, rootOf, withDescendants, type Leg} from '../model/legs.js';
import type {Model, Subject} from '../model/model.js';
import {sourceWord, type Word} from '../model/runner.js';
import {subjectTitle} from '../model/titles.js';
import {canPull, canPush, modeChoices, nodeChoices} from './choices.js';
import {displayProblemOf} from './displays.js';
import {soundWords} from './sound.js';
import {stopLeg} from './stop.js';

type Camera = {session: Session; device: DeviceInfo};

/** Whether a leg's stream is on a node, or on its way there. */
const reaches = (leg: Leg, node: Session): boolean =>
	withDescendants(rootOf(leg)).some(
		({session, receiver}) => receiver === node || (session === node && node.hello !== undefined),
	);

/** Starts a new stream from a device. Gives its id if that worked. */
async function ingest(model: Model, camera: Camera, node: Session, mode: Word[] = []): Promise<number | undefined> {
	const [{controller, started, runner}, {session, device}] = [model, camera];
	const streamId = freeStreamId(controller, started.ids);
	const words = [
		'start-ingest',
		streamId,
		sourceWord(session, device),
		runner.at(node),
		...mode,
		...soundWords(model, camera),
	];
	return (await runner.run(session, words)) ? streamId : undefined;
}

/** Whether a stream with this leg's id arrives at a node, or starts there. */
const usesId = (node: Session, {stats: {streamId}}: Leg): boolean =>
	node.state.flows.some(stats => stats.streamId === streamId && ['ingest', 'incoming', 'source'].includes(stats.kind));

const idIsTaken = ({name}: Session, streamId: number): string =>
	`${name} has another stream ${streamId}. Select the camera, and press s to send it anew.`;

const canRelay = (leg: Leg, node: Session): boolean =>
	holderOf(leg).supports('startRelay') && canPush(holderOf(leg), node) && !usesId(node, leg);

/** Sends a stream on to a node. Gives its id if that worked. */
async function relay({runner}: Model, leg: Leg, node: Session, policy: Word[] = []): Promise<number | undefined> {
	const {streamId} = leg.stats;
	if (usesId(node, leg)) {
		throw new Error(idIsTaken(node, streamId));
	}

	return (await runner.run(holderOf(leg), ['start-relay', streamId, runner.at(node), ...policy]))
		? streamId
		: undefined;
}

async function sendStream(model: Model, leg: Leg, title: string): Promise<void> {
	const {streamId} = leg.stats;
	const holder = holderOf(leg);
	if (!holder.supports('startRelay')) throw new Error(`${holder.name} cannot relay. Select the camera, and press s.`);
	const others = nodeChoices(model, node => !reaches(leg, node));
	if (others.length === 0) throw new Error(`Every node has stream ${streamId} already.`);
	const nodes = others.filter(({value}) => canRelay(leg, value));
	if (nodes.length === 0) {
		const node = others[0]!.value;
		throw new Error(
			usesId(node, leg)
				? idIsTaken(node, streamId)
				: `${node.name} does not let ${holder.name} in. Give both the same key.`,
		);
	}

	const policies = [
		{label: 'latest', note: 'newest frame only, least delay', value: []},
		{label: 'complete', note: 'every frame, queued in order', value: ['complete']},
	];
	const policy = await model.pick(`${title}: how?`, policies, {topic: 'policy'});
	await relay(model, leg, await model.pick(`${title} to`, nodes, {topic: 'relay'}), policy);
}

async function pickMode(model: Model, {session, device}: Camera, title: string): Promise<Word[]> {
	// A camera runs in one mode at a time, and the first ingest has chosen that mode.
	const first = model.streams.from(session, device).find(({stats}) => stats.kind === 'ingest');
	if (first && device.kind === 'camera') {
		return model.pick(title, [{label: 'As it runs', note: `for stream ${first.stats.streamId}`, value: []}]);
	}

	const listing = session.supports('listModes') ? session.request('listModes', {deviceId: device.id}) : undefined;
	const modes = modeChoices(listing ? (await model.holdKeysFor(listing)).modes : []);
	return model.pick(title, modes, {topic: `mode ${session.name} ${device.id}`});
}

/** Asks for a mode and a node, and sends the device there; or asks for a policy and a node, and relays the stream. */
export async function send(model: Model): Promise<void> {
	const subject = model.subject!;
	const title = `Send ${subjectTitle(model.controller, subject)}`;
	if ('leg' in subject) return sendStream(model, subject.leg, title);

	const mode = await pickMode(model, subject, `${title}: which mode?`);
	const nodes = nodeChoices(model, node => canPush(subject.session, node));
	const start = nodes.findIndex(({value}) => value !== subject.session);
	await ingest(model, subject, await model.pick(`${title} to`, nodes, {topic: 'send', start}), mode);
}

/** Where a node could get the subject's video: from a stream that is `there` already, else from a `camera` or a `leg`. */
function supplyFor(
	model: Model,
	subject: Subject,
	node: Session,
): {there?: Leg; camera?: Camera; leg: Leg; owner: Session} {
	// A source's stream suits only what it was opened for: a window must not wait behind a recording's backlog.
	const pushed = model.streams.of(subject).filter(leg => !rootOf(leg).origin || !deviceOf(rootOf(leg)));
	const camera = 'leg' in subject ? (pushed.length > 0 ? undefined : deviceOf(rootOf(subject.leg))) : subject;
	const leg = pushed[0]!;
	const wantsSound = camera !== undefined && soundWords(model, camera).length > 0;
	const there = pushed.find(each => reaches(each, node) && (!wantsSound || each.stats.sound));
	return {there, camera, leg, owner: camera?.session ?? holderOf(leg)};
}

function canConsume(model: Model, subject: Subject, node: Session): boolean {
	const {there, camera, leg, owner} = supplyFor(model, subject, node);
	return there !== undefined || canPull(node, owner) || (camera ? canPush(owner, node) : canRelay(leg, node));
}

/** Starts a window or a recording of the subject on a node. That node pulls the video, unless it has the stream or cannot. */
async function consume(model: Model, subject: Subject, node: Session, command: string): Promise<void> {
	const {runner, started} = model;
	const {there, camera, leg, owner} = supplyFor(model, subject, node);
	// A stream's files would otherwise be called after its id, which says nothing a week later.
	const captured = command === 'start-record' && (camera ?? deviceOf(rootOf(leg)));
	const name = captured ? [fileNameFor(captured.session, captured.device.name, node)] : [];
	if (there) return void (await runner.run(node, [command, there.stats.streamId, ...name]));
	if (canPull(node, owner)) {
		const source = camera ? sourceWord(owner, camera.device) : `stream:${leg.stats.streamId}`;
		return void (await runner.run(node, [
			command,
			runner.sourceOf(owner, source, node),
			...(camera ? soundWords(model, camera) : []),
		]));
	}

	const streamId = await (camera ? ingest(model, camera, node) : relay(model, leg, node));
	if (streamId === undefined) return;
	started.markAsFeeder(node, streamId);
	await runner.run(node, [command, streamId, ...name]);
}

/** The nodes that can show the subject. If there is none, it logs each node's reason and throws. */
async function windowChoices(model: Model, subject: Subject): Promise<Array<Choice<Session>>> {
	const nodes = nodeChoices(model, () => true);
	const problemOf = async ({value: node}: Choice<Session>): Promise<string> =>
		(await displayProblemOf(model, node)) ||
		(canConsume(model, subject, node) ? '' : 'it has a display, but no way to get this video');
	const problems = await Promise.all(nodes.map(problemOf));
	const fit = nodes.filter((_, place) => !problems[place]);
	if (fit.length > 0) return fit;
	const heading = 'No node can open a window:';
	const reasons = nodes.map(({label}, place) => `  ${label}: ${problems[place]}`);
	const print = model.log.begin(heading, 'warning', heading);
	for (const reason of reasons) print(reason);
	model.repl.answer = [heading, ...reasons];
	throw new Error('No node has a display for this window. Press 4 to see why.');
}

/** Opens a window on a node that has a display. It asks which, unless the own node is the only one. */
export async function openWindow(model: Model): Promise<void> {
	const subject = model.subject!;
	model.tell('Looking for displays…', 'muted');
	const nodes = await model.holdKeysFor(windowChoices(model, subject));
	// After a slow answer the user may be typing elsewhere, and the picker would take those keys.
	if (model.dialog || model.editor) return;
	model.tell('');
	const title = `Show ${subjectTitle(model.controller, subject)} in a window on`;
	const isOnlyHere = nodes.length === 1 && nodes[0]!.value.isLocal;
	await consume(
		model,
		subject,
		isOnlyHere ? nodes[0]!.value : await model.pick(title, nodes, {topic: 'window'}),
		'start-display',
	);
}

/** Records a stream where it arrives, or a device that has none on its own node. If it is recorded there, stops that. */
export async function toggleRecording(model: Model): Promise<void> {
	const subject = model.subject!;
	const streams = model.streams.of(subject);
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

/** The recordings of the subject, on any node. */
export const recordingsOf = ({subject, streams}: Model): Leg[] =>
	(subject ? streams.of(subject) : []).flatMap(withDescendants).filter(({stats}) => stats.kind === 'record');

/** Triggers the subject's recordings. Those that wait go last, so that their answer is the one that shows. */
export async function trigger(model: Model): Promise<void> {
	const all = recordingsOf(model);
	if (all.length === 0) throw new Error('Nothing waits for a trigger. Type :start-record SOURCE when=trigger');
	const ordered = all.toSorted(
		(a, b) => Number(a.stats.to === awaitingTrigger) - Number(b.stats.to === awaitingTrigger),
	);
	for (const {session, stats} of ordered) await model.runner.run(session, ['trigger', stats.streamId]);
}
