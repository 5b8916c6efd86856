import {formatRemoteName, isSameName, toStreamId} from '../../../../base/node-name.js';
import {waitUntil} from '../../../../base/wait-until.js';
import type {Reader} from '../../../../media/reader.js';
import {asItIs, compact} from '../../../../media/rendition.js';
import {anyMode} from '../../../../media/source.js';
import {sourceFields} from '../../../../protocol/extension-commands.js';
import {struct, u16, type ValueOf} from '../../../../protocol/fields.js';
import {resting, type StreamStats} from '../../../../protocol/state.js';
import type {NumberedStream} from '../../../core/numbered-stream.js';
import type {Notes, StoredTask, Task, TaskKind, TaskRequest} from '../../../core/task.js';
import {checkSpoolSize} from '../complete/queue.js';
import {rebindIfAbsent, remarkWaitMs, soundRemarks, TaskSource, type TaskSourceContext} from '../task-source.js';
import {isOwnNode, parseRemote} from './provider.js';
import {Puller, type PullerContext} from './puller.js';

const layout = struct({streamId: u16, ...sourceFields});

export type SourceFields = ValueOf<typeof layout>;
export type SourceTaskContext = TaskSourceContext & PullerContext;

/** A SOURCE as `streams` shows it: another node's by the full name of the node that it stands for. */
function shownName(source: string, {node}: Notes): string {
	const remote = parseRemote(source);
	return remote && node ? formatRemoteName({...remote, node: String(node)}) : source;
}

/** Whether a task is for this SOURCE, by its own words, its node's full name, or the address that its node has now. */
export function isFor({fields, notes}: StoredTask<SourceFields>, source: string): boolean {
	const wordings = [notes.node, notes.address].map(node => shownName(fields.source, node ? {node} : {}));
	return (
		fields.source === source || (parseRemote(source) !== undefined && wordings.some(each => isSameName(each, source)))
	);
}

/** Feeds a stream whose id the node has picked, for the windows, recordings and outputs of a SOURCE. */
export const sourceKind = (context: SourceTaskContext, stranded: (notes: Notes) => void): TaskKind<SourceFields> => ({
	name: 'source',
	layout,
	role: 'feed',

	async check({source, spoolBytes, audio}, rights) {
		checkSpoolSize(spoolBytes);
		await context.devices.check({name: source, rights, audio});
	},

	repeat({fields: {streamId, source}, notes}, _fields, {isSame, startup}) {
		if (!parseRemote(source)) return isSame ? rebindIfAbsent(context, notes) : undefined;
		const isLive = context.streams.has(streamId) && context.streams.numbered(streamId).status.state === 'live';
		if (isLive) return isSame ? 'keep' : {};
		// A start-up command runs unattended, so it never moves a route to another box of the same name.
		return {rebinds: 1, moves: Number(startup === undefined)};
	},

	start: task => new SourceTask(context, task, stranded),
});

class SourceTask implements Task {
	readonly #stream: NumberedStream;
	readonly #source: TaskSource;
	#puller: Puller | undefined;
	#feed: Reader | undefined;
	#lossRemark = '';
	#isStopped = false;

	constructor(
		private readonly node: SourceTaskContext,
		private readonly task: TaskRequest<SourceFields>,
		stranded: (notes: Notes) => void,
	) {
		const {streamId, source, isComplete} = task.fields;
		const remote = parseRemote(source);
		this.#source = new TaskSource(node, source, task);
		this.#stream = node.streams.numbered(streamId);
		this.#stream.reserve(source);
		if (isComplete && remote && !isOwnNode(node, remote.node, task.notes)) {
			const unable = (reason: string): void => void setImmediate(() => void this.#fallBack(reason));
			this.#puller = new Puller(node, remote, this.#stream, task, {stranded, unable});
		} else {
			this.#readLive();
		}
	}

	stats(): StreamStats {
		const {streamId, source} = this.task.fields;
		const facts = {streamId, kind: 'source', from: shownName(source, this.task.notes)} as const;
		if (!this.#feed) return {...this.#puller!.stats(), ...facts};
		const {deviceId} = this.#source;
		// The console names a device by its id, which is not for people to read.
		const from = (source === deviceId && this.node.devices.find(deviceId)?.info.path) || facts.from;
		const stats = this.#feed.stats({...facts, from, deviceId});
		const isIdle = stats.state !== 'live' && !this.#feed.wantsFrames();
		return {...stats, reason: this.#source.explain(stats.reason) || (isIdle ? resting : '')};
	}

	async remarks(): Promise<string[]> {
		const isLocalAndOpen = (): boolean => !parseRemote(this.task.fields.source) && Boolean(this.#feed?.status.tracks);
		const isKnown = (): boolean => {
			if (!this.#feed) return this.#puller!.hasVerdict;
			const {state, reason} = this.#feed.status;
			return state === 'live' || isLocalAndOpen() || !/^(no frames? yet)?$/.test(reason);
		};

		const [sound] = await Promise.all([
			soundRemarks(this.task.fields.audio, () => this.stats()),
			waitUntil(isKnown, remarkWaitMs),
		]);
		const {state, reason} = this.stats();
		const isStuck = state !== 'live' && isKnown() && !isLocalAndOpen();
		return [this.#lossRemark, isStuck ? `no video yet: ${reason}` : '', ...sound].filter(Boolean);
	}

	async stop(isForGood: boolean): Promise<void> {
		this.#isStopped = true;
		await Promise.all([this.#puller?.stop(isForGood), this.#feed?.close()]);
		this.#stream.reserve(undefined);
	}

	#readLive(): void {
		const {source, isComplete, audio} = this.task.fields;
		const isStream = toStreamId(parseRemote(source)?.subject ?? '') !== undefined;
		this.#feed = this.#stream.createFeed(isStream ? asItIs : compact, () => this.#source.originId);
		// A recording keeps its camera's mode. A window takes whichever there is.
		this.#source.feed([this.#feed], {audio, ...(isComplete && {mode: anyMode})});
	}

	async #fallBack(reason: string): Promise<void> {
		const puller = this.#puller;
		if (this.#isStopped || this.#feed) return;
		this.#lossRemark = `${reason}, so frames are lost while the link to that node is down or slow`;
		this.node.events.warn(`stream ${this.task.fields.streamId}: ${this.#lossRemark}`);
		this.#readLive();
		this.#puller = undefined;
		await puller?.stop(false);
	}
}
