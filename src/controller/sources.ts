// What a SOURCE means to the node that a command goes to, and the streams that a node opens for one.
import fs from 'node:fs';
import path from 'node:path';
import {formatAddress} from '../base/address.js';
import {formatRemoteName, isCalled, isSameName, toRemoteName, toStreamId} from '../base/node-name.js';
import {toBigInt} from '../base/text/values.js';
import {isVideoSource, matchDevices, type DeviceInfo} from '../protocol/devices.js';
import type {StreamRole} from '../protocol/state.js';
import type {CommandContext} from './command.js';
import {listDevices} from './devices.js';
import {findDevice} from './find-device.js';
import {findNode, matchNodes, peersSettled} from './find-node.js';
import {lacksSound} from './remote-source.js';
import {addressFrom, wordFrom} from './routing.js';
import type {Session} from './session.js';

/** A SOURCE, and the node that has it. */
export type Located = {owner: Session; subject: string};

/** A card name or an index. Every other SOURCE has a slash or a colon, or is a name from the config. */
const isBareWord = (subject: string): boolean => !/[/:]/.test(subject);

/** On the owner's own node a relative `file:` path starts from where the console runs, if the file is there. */
function withLocalFile(subject: string, owner: Session, {shell, controller}: CommandContext): string {
	if (!owner.isLocal || !controller.isOwner || !/^file:/i.test(subject)) return subject;
	const file = shell.resolveFile(subject.slice('file:'.length));
	return fs.existsSync(file) ? `file:${file}` : subject;
}

/** The device whose controls a DEVICE stands for. A `file:` is found as it is for a SOURCE. */
export const findControlled = async (
	word: string,
	context: CommandContext,
	purpose: 'read' | 'change',
): Promise<DeviceInfo> => findDevice(context.session, withLocalFile(word, context.session, context), purpose);

/** Throws for NODE/SOURCE that lacks its `@`, unless a camera has that name. */
async function checkNoMissingAt(source: string, {controller, session}: CommandContext): Promise<void> {
	const [, node] = /^([a-z][\w.-]*(?::\d+)?)\/./i.exec(source) ?? [];
	if (!node || /^(file|screen|recording):/i.test(node)) return;
	if (matchDevices((await listDevices(session)).devices, source).length > 0) return;
	await peersSettled(controller);
	if (matchNodes(controller, node).length > 0) throw new Error(`"${source}" is not a source. Did you mean @${source}?`);
}

/** Finds the node of a SOURCE, and words the rest so that this node understands it. */
export async function locate(source: string, context: CommandContext): Promise<Located> {
	await checkNoMissingAt(source, context);
	const remote = toRemoteName(source);
	const owner = remote ? await findNode(context.controller, remote.node) : context.session;
	const subject = withLocalFile(remote?.subject ?? source, owner, context);
	if (!isBareWord(subject)) return {owner, subject};
	await owner.ready();
	// An index shifts, and only this version's nodes know a camera by its name.
	const isIndex = toBigInt(subject) !== undefined;
	if (!isIndex && owner.supports('openSource')) return {owner, subject};
	const device = await findDevice(owner, subject, 'change').catch((error: unknown) => {
		if (isIndex && owner.hello) throw error;
	});
	if (device && !isVideoSource(device)) throw new Error(`${device.path} (${device.name}) gives no video`);
	return {owner, subject: (owner.hello ? device?.id : device?.path) || subject};
}

/** A located SOURCE as the command's node must be told it. */
export async function wordingFor(
	{owner, subject}: Located,
	session: Session,
	context: CommandContext,
): Promise<string> {
	if (owner === session) return subject;
	await Promise.all([owner.ready(), session.ready()]);
	const push = `Send it with: @${owner.name} start-ingest STREAM ${subject} @${session.name}`;
	if (!owner.hello) throw new Error(`${owner.name} is a plain video-node, which cannot be pulled from. ${push}`);
	if (!session.supports('openSource')) throw new Error(`${session.name} cannot pull another node's video. ${push}`);
	// A name that is wrong would otherwise be tried for ever.
	if (isBareWord(subject)) await findDevice(owner, subject, 'read');
	const node = (await wordFrom(context.controller, session, owner)) ?? formatAddress(await addressFrom(session, owner));
	return formatRemoteName({node, subject});
}

/** The device that a located SOURCE names, if it is there now. */
async function deviceOf({owner, subject}: Located): Promise<DeviceInfo | undefined> {
	// Only test:bars is the test device itself.
	if (/^(test:(?!bars$)|file:|stream:|recording:)/i.test(subject)) return undefined;
	const [only, other] = matchDevices((await listDevices(owner)).devices, subject);
	return other || only?.kind === 'adhoc' ? undefined : only;
}

/** A name for a camera's files, such as `scope-HD-Pro-Webcam-C920`. It is the same from whichever site it is asked. */
export function fileNameFor(owner: Session, camera: string, recorder: Session): string {
	const site = recorder.far ? `${recorder.far.site}:` : '';
	const node = owner.name.startsWith(site) ? owner.name.slice(site.length) : owner.name;
	const words = `${node.replace(/:0$/, '')} ${camera}`.match(/[\p{L}\p{N}_]+/gu) ?? ['video'];
	return words.join('-').slice(0, 48);
}

export const fileNameOf = async (located: Located, recorder: Session): Promise<string> =>
	fileNameFor(located.owner, (await deviceOf(located))?.name ?? path.parse(located.subject).name, recorder);

/** Passes on what a node has to say on a START that it has accepted. */
export async function fetchRemarks(streamId: number, {session, remark}: CommandContext): Promise<void> {
	if (!session.supports('getRemarks')) return;
	const {remarks} = await session.request('getRemarks', {streamId}).catch(() => ({remarks: []}));
	for (const text of remarks) remark(text);
}

/** Throws if one of the nodes would ignore `audio=`. */
export async function checkKnowSound(...sessions: Session[]): Promise<void> {
	for (const session of sessions) {
		await session.ready();
		if (!session.supports('startIngestSound')) throw new Error(lacksSound(session));
	}
}

type StartOptions = {
	audio?: string;
	/** Stops what this START replaces, on a stream of the same source with other sound. It throws if there is none. */
	stopEarlier?: (streamId: number) => Promise<unknown>;
	isComplete?: boolean;
	/** Overrules `isComplete` for another node's source. */
	isLiveFromAfar?: boolean;
	spoolBytes?: number;
};

/**
 * Runs the START of a window, a recording or an output. For a SOURCE the node first opens a stream, which ends with
 * whatever uses it.
 */
export async function startOn<Result extends object>(
	subject: number | string,
	context: CommandContext,
	{isComplete = false, isLiveFromAfar = false, spoolBytes, audio, stopEarlier}: StartOptions,
	start: (streamId: number, located?: Located) => Promise<Result>,
): Promise<Result & {source?: string}> {
	const {session} = context;
	const located = typeof subject === 'string' ? await locate(subject, context) : undefined;
	const isRemote = located !== undefined && located.owner !== session;
	if (spoolBytes !== undefined && !isRemote)
		throw new Error("spool= goes with another node's source, as in @scope/C920");
	const ownId = isRemote ? undefined : located ? toStreamId(located.subject) : (subject as number);
	if (audio && (!located || toStreamId(located.subject) !== undefined))
		throw new Error('audio= goes with a SOURCE. A stream has the sound that its start-ingest gives it.');
	if (audio) await checkKnowSound(session, located!.owner);
	if (ownId !== undefined) {
		const result = await start(ownId);
		await fetchRemarks(ownId, context);
		return result;
	}

	const source = await wordingFor(located!, session, context);
	const {streamId, others = []} = await session.request('openSource', {
		source,
		isComplete: isComplete && !(isRemote && isLiveFromAfar),
		spoolBytes: spoolBytes ?? -1,
		audio,
	});
	try {
		const result = await start(streamId, located);
		for (const other of others) {
			const remark = (): void => context.remark(`this replaced the same on stream ${other}, which had other sound`);
			await stopEarlier?.(other).then(remark, () => {});
		}

		await fetchRemarks(streamId, context);
		return {...result, source: subject as string};
	} catch (error) {
		await session.request('closeSource', {streamId}).catch(() => {});
		throw error;
	}
}

/** The stream on which the command's node has a window, a recording or an output of a SOURCE. */
export async function streamOf(subject: number | string, kind: StreamRole, context: CommandContext): Promise<number> {
	const ids = await streamsOf(subject, kind, context);
	if (ids.length > 1) throw new Error(`${subject} could be stream ${ids.join(' or ')}. Give the id.`);
	return ids[0]!;
}

/** Like `streamOf`, where a SOURCE may have several. Throws if it has none. */
export async function streamsOf(
	subject: number | string,
	kind: StreamRole,
	context: CommandContext,
): Promise<number[]> {
	if (typeof subject === 'number') return [subject];
	const {session} = context;
	const {flows} = await session.request('getState', {});
	const feeds = flows.filter(
		({kind: feed, streamId}) =>
			feed === 'source' && flows.some(each => each.streamId === streamId && each.kind === kind),
	);
	// The text is tried first, since the node of the source may be away.
	const typed = toRemoteName(subject);
	const isAsTyped = (from: string): boolean => {
		const named = toRemoteName(from);
		return named && typed
			? isCalled(named.node, typed.node) && isSameName(named.subject, typed.subject)
			: isSameName(from, subject);
	};

	let found = feeds.filter(({from}) => isAsTyped(from));
	if (found.length === 0) {
		const located = await locate(subject, context).catch(() => undefined);
		const ownId = located?.owner === session ? toStreamId(located.subject) : undefined;
		if (ownId !== undefined) return [ownId];
		const isMatch = await Promise.all(feeds.map(async ({from}) => located && isSameSource(from, located, session)));
		found = feeds.filter((_feed, place) => isMatch[place]);
	}

	if (found.length === 0)
		throw new Error(`${session.name} has no ${kind} of ${subject}. \`streams\` lists what it has.`);
	return found.map(({streamId}) => streamId);
}

/** Whether a source that a node reports is this one, by whichever of its names. */
async function isSameSource(from: string, located: Located, session: Session): Promise<boolean> {
	const {owner} = located;
	const {node, subject} = toRemoteName(from) ?? {subject: from};
	const isOnOwner =
		node === undefined ? owner === session : isSameName(node, owner.name) || node === formatAddress(owner.address);
	if (!isOnOwner || subject === located.subject) return isOnOwner;
	const [reported, meant] = await Promise.all([deviceOf({owner, subject}), deviceOf(located)]);
	return meant !== undefined && reported?.id === meant.id;
}
