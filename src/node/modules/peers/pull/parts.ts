import {toStreamId} from '../../../../base/node-name.js';
import {waitUntil} from '../../../../base/wait-until.js';
import {isOtherBox} from '../../../../net/box.js';
import type {ReplyOf, RequestOf} from '../../../../protocol/commands.js';
import {invalid, refused} from '../../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../../core/module.js';
import type {ServerSession} from '../../../core/requests/server-session.js';
import type {Handover, Notes, StoredTask, TaskKind} from '../../../core/task.js';
import {checkSpoolSize, longestAbsenceMs} from '../complete/queue.js';
import {isCameraAbsent} from '../task-source.js';
import {parseRemote, remoteProvider} from './provider.js';
import {releaseKind} from './release.js';
import {isFor, sourceKind, type SourceTaskContext} from './source-task.js';
import {Supply, supplyLayout, type SupplyContext, type SupplyFields} from './supply.js';

export type PullContext = SourceTaskContext & SupplyContext & Pick<NodeContext, 'tasks'>;

/** How much of a recording's backlog the camera's node keeps on disk, unless `spool=` says otherwise. */
const defaultSpoolBytes = 2 ** 30;

/** Both ends of a pull: the streams that this node opens for a SOURCE, and the queues that it keeps for other nodes. */
export function pullParts(
	context: PullContext,
): Required<Pick<ModuleParts, 'provider' | 'tasks' | 'handlers' | 'messages'>> {
	const {tasks} = context;
	const supplies = new Map<number, Supply>();
	/** The queues whose node has asked for whichever camera its SOURCE names now. */
	const rebinding = new Set<string>();
	const release = releaseKind(context);
	const source = sourceKind(context, ({queue, node, box = '', address = '', isLasting = 0}: Notes) => {
		const fields = {
			streamId: 0,
			queueId: String(queue),
			node: String(node),
			box: String(box),
			until: Date.now() + longestAbsenceMs,
		};
		tasks.restore({kind: release, fields, rights: 'machine', notes: {node: node!, box, address, isLasting}});
	});

	const supply: TaskKind<SupplyFields> = {
		name: 'pull',
		layout: supplyLayout,

		async check({source: name, spoolBytes}, rights) {
			checkSpoolSize(spoolBytes);
			if (parseRemote(name)) throw invalid("a pull takes only the node's own sources and streams");
			if (toStreamId(name) === undefined) await context.devices.resolve({name, rights});
		},

		repeat({fields, notes}, {queueId, spoolBytes}, {isSame}): Handover {
			if (fields.spoolBytes && !spoolBytes) return undefined;
			if (rebinding.delete(queueId) && isCameraAbsent(context, notes)) return {rebinds: 1};
			return isSame ? 'keep' : {};
		},

		start(task) {
			const {streamId} = task.fields;
			const started = new Supply(context, task);
			supplies.set(streamId, started);
			return {
				stats: () => started.stats(),
				async stop(isForGood) {
					supplies.delete(streamId);
					await started.stop(isForGood);
				},
			};
		},
	};

	// A cloned SD card has the same queue id.
	const findSupply = ({queueId, box}: {queueId: string; box: string}): StoredTask<SupplyFields> | undefined =>
		tasks.of(supply).find(({fields}) => fields.queueId === queueId && !isOtherBox(fields.box, box));

	async function startPull(request: RequestOf<'startPull'>, session: ServerSession): Promise<{isNew: boolean}> {
		const isNew = !findSupply(request);
		if (!session.hasSaidHello) throw refused('send hello first');
		if (!tasks.areInPlace) throw refused('the node is starting or stopping');
		let streamId = 0;
		const pickId = (): SupplyFields => {
			const known = findSupply(request)?.fields;
			if (known && request.rebinds) rebinding.add(request.queueId);
			streamId = known?.streamId ?? tasks.freeStreamId();
			return {...request, streamId, box: known?.box ?? request.box};
		};

		await tasks.start(supply, pickId, session.caller);
		await waitUntil(() => supplies.has(streamId), 5000);
		if (!supplies.has(streamId)) throw refused('the pull could not be started');
		await supplies.get(streamId)!.attach(session, request);
		return {isNew};
	}

	async function openSource(request: RequestOf<'openSource'>, {caller}: ServerSession): Promise<ReplyOf<'openSource'>> {
		parseRemote(request.source);
		let streamId = 0;
		let others: number[] = [];
		const pickId = (): RequestOf<'openSource'> & {streamId: number} => {
			const alike = tasks
				.of(source)
				.filter(task => task.fields.isComplete === request.isComplete && isFor(task, request.source));
			const known = alike.find(({fields}) => fields.audio === request.audio)?.fields;
			others = alike.flatMap(({fields}) => (fields === known ? [] : fields.streamId));
			const usualBytes = request.isComplete && parseRemote(request.source) ? defaultSpoolBytes : 0;
			const spoolBytes = request.spoolBytes === -1 ? (known?.spoolBytes ?? usualBytes) : request.spoolBytes;
			streamId = known?.streamId ?? tasks.freeStreamId();
			return {...request, streamId, spoolBytes, source: known?.source ?? request.source};
		};

		await tasks.start(source, pickId, caller);
		return {streamId, others};
	}

	return {
		provider: remoteProvider(context),
		tasks: [source, supply, release],
		handlers: {
			openSource,
			closeSource: async ({streamId}) => tasks.endUnusedFeed(streamId),
			startPull,
			async stopPull(request, session) {
				// A node that is still reading its state would not find the queue, and then keep it.
				if (!tasks.areInPlace) throw refused('the node is starting or stopping');
				const streamId = request.queueId ? findSupply(request)?.fields.streamId : request.streamId;
				if (streamId === undefined) return {unsent: 0};
				const unsent = supplies.get(streamId)?.leave(session) ?? 0;
				await tasks.stop(supply, streamId);
				return {unsent};
			},
		},
		messages: {
			frameAck({streamId, sequence}, session) {
				for (const each of supplies.values()) each.acknowledge(session, streamId, sequence);
			},
		},
	};
}
