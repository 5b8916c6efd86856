import {reasonOf} from '../../../../base/errors.js';
import {
	formatRemoteName,
	isCalled,
	isPeerCalled,
	toRemoteName,
	toStreamId,
	type RemoteName,
} from '../../../../base/node-name.js';
import type {RemoteSource} from '../../../../controller/remote-source.js';
import type {Session} from '../../../../controller/session.js';
import {renditionKey} from '../../../../media/rendition.js';
import type {ResolvedSource} from '../../../../media/source.js';
import {Codec} from '../../../../protocol/formats.js';
import {invalid} from '../../../../protocol/status.js';
import type {NodeContext} from '../../../core/module.js';
import type {Provider, SourceQuery} from '../../../core/provider.js';
import type {Notes} from '../../../core/task.js';
import {FarNode, subjectOn, type FarNodeContext} from './far-node.js';

export type ProviderContext = FarNodeContext & Pick<NodeContext, 'devices'>;

let tasksServed = 0;

/** The parts of another node's source. Nothing for a name with no `@`. Throws INVALID_PARAMS. */
export function parseRemote(name: string): RemoteName | undefined {
	try {
		return toRemoteName(name);
	} catch (error) {
		throw invalid(reasonOf(error));
	}
}

/** Whether the NODE of `@NODE/SOURCE` is this node. A task that has reached another node keeps to that node. */
export const isOwnNode = ({config}: Pick<NodeContext, 'config'>, word: string, notes: Notes = {}): boolean =>
	word.toLowerCase() === 'local' || (!notes.node && word.toLowerCase() === config['node.name'].toLowerCase());

/** Makes `@NODE/SOURCE` a SOURCE. Its frames come as a subscription, the newest first. */
export const remoteProvider = (context: ProviderContext): Provider => ({
	async resolve(query) {
		const remote = parseRemote(query.name);
		if (!remote) return undefined;
		const {node, subject} = remote;
		const isHeard = context.peers().some(peer => isPeerCalled(peer, node));
		const isOwn =
			isOwnNode(context, node, query.memory?.notes) ||
			(!isHeard && !query.memory?.notes.node && isCalled(context.config['node.name'], node));
		if (!isOwn) return liveSource(context, remote, query);
		if (toStreamId(subject) !== undefined) throw invalid(`${query.name} is a stream of this node. Give its id alone.`);
		return context.devices.resolve({...query, name: subject});
	},
});

/** A stream has whatever sound its ingest gives it, and a source only the sound that is asked for. */
const soundOf = (subject: string, audio: string | undefined): 'any' | undefined =>
	audio || toStreamId(subject) !== undefined ? 'any' : undefined;

function liveSource(context: ProviderContext, remote: RemoteName, query: SourceQuery): ResolvedSource {
	const {rights, memory, viewedAs, audio} = query;
	const notes = memory?.notes ?? {};
	const task = {rights, notes, note: memory?.note ?? ((more: Notes) => void Object.assign(notes, more))};
	const name = formatRemoteName(remote);
	let opened: {far: FarNode; session: Session; source: RemoteSource};
	return {
		name,
		// Viewers share a stream. Each task has its own, since each remembers which box it means.
		key: memory
			? `${name} task ${tasksServed++}`
			: `${name} ${rights} ${audio} ${viewedAs ? renditionKey(viewedAs) : ''}`,
		isConverted: Boolean(viewedAs),
		sound: soundOf(remote.subject, audio),
		patienceMs: 10_000,
		async open() {
			const {RemoteSource} = await import('./client.js');
			const far = new FarNode(context, remote.node, task);
			let session: Session | undefined;
			try {
				session = await far.connect(new AbortController().signal);
				const subject = await subjectOn(session, remote.subject);
				const rendition = viewedAs ?? {codec: typeof subject === 'number' ? 0 : Codec.mjpeg};
				opened = {far, session, source: new RemoteSource(session, {subject, rendition, keepsCoded: !viewedAs, audio})};
				return [];
			} catch (error) {
				far.close();
				await session?.close();
				throw error;
			}
		},
		start: async listener => opened.source.start(listener),
		stop: async () => opened.source.stop(),
		async close() {
			opened.far.close();
			await opened.session.close();
		},
	};
}
