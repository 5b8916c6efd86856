import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {Mutex} from '../../base/mutex.js';
import {withoutSecrets} from '../../base/text/sanitize.js';
import type {Config} from '../../config/config.js';
import {notOffered} from '../../media/sound/reader.js';
import {statsOf} from '../../media/status.js';
import type {Caller} from '../../net/listener.js';
import {decode, encode} from '../../protocol/fields.js';
import type {StreamStats} from '../../protocol/state.js';
import {notFound, refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';
import {FeedReservations} from './feed-reservations.js';
import {ScriptTasks} from './script-tasks.js';
import type {StreamRegistry} from './stream-registry.js';
import type {AnyTaskKind, Notes, StoredTask, Task, TaskKind} from './task.js';

export type {AnyTaskKind, Notes, StoredTask, Task, TaskKind, TaskRequest} from './task.js';

type TasksContext = {config: Config; events: NodeEvents; streams: StreamRegistry; save: () => Promise<void>};
type Asker = Pick<Caller, 'rights' | 'startup'>;

type Entry = StoredTask & {
	task?: Task;
	failure?: string;
	/** Resolves when the task has started, which waits for its predecessor to stop. */
	started?: Promise<void>;
	/** Whoever has yet to fetch the remarks on its START. */
	asker?: Asker;
	remarks?: string[];
};

/** How long a STOP's reply waits for the task to wind down, so that a script finds its file closed or its camera free. */
const stopGraceMs = 3000;
/** The ids that a node picks start here, clear of those that people type. */
const firstFreeId = 1001;

const keyOf = (kind: AnyTaskKind, streamId: number, target = ''): string => `${kind.name} ${streamId} ${target}`;
const keyOfTask = ({kind, fields}: StoredTask): string => keyOf(kind, fields.streamId, kind.target?.(fields));

const inUse = ({name}: AnyTaskKind, streamId: number): string =>
	`an open console or another script has its own ${name} of stream ${streamId} on this node. Use another stream id, or give this script a node of its own with --name.`;

/** A task keeps the rights of whoever started it. */
const remarksOnRepeat = (old: Entry, {rights}: Asker): string[] =>
	rights !== 'peer' && old.rights === 'peer' && old.task?.stats?.().sound?.reason === notOffered
		? [`another machine started this ${old.kind.name}, so it gets no microphone. Stop it, and start it again from here`]
		: [];

/** All that a node has been asked to keep doing. Requests change only this, and the reconciler does the rest. */
export class Tasks {
	readonly #entries = new Map<string, Entry>();
	/** Tasks that are winding down, which their successors wait for. */
	readonly #stopping = new Map<string, Promise<unknown>>();
	/** A check can wait on the disk, and a STOP sent right behind its START must not overtake it. */
	readonly #mutex = new Mutex();
	readonly #scripts = new ScriptTasks<Asker>();
	readonly #reservations = new FeedReservations(streamId => void this.endUnusedFeed(streamId));
	#awaited = 0;
	#isShutDown = false;

	/** The kinds that the modules have brought, by which stored tasks are read. */
	readonly kinds: AnyTaskKind[] = [];

	constructor(private readonly node: TasksContext) {}

	/** False while the node starts or stops, when a stream may lack the recording that is wanted of it. */
	get areInPlace(): boolean {
		return this.#awaited === 0 && !this.#isShutDown;
	}

	/** Says that the node's start has further tasks to add, until the function it gives is called. */
	expectMore(): () => void {
		let isOver = false;
		this.#awaited++;
		return () => {
			if (!isOver) this.#awaited--;
			isOver = true;
		};
	}

	list(): StoredTask[] {
		return [...this.#entries].map(([key, entry]) => ({...entry, isTransient: Boolean(this.#scripts.ownerOf(key))}));
	}

	of<Fields extends {streamId: number}>(kind: TaskKind<Fields>): Array<StoredTask<Fields>> {
		return this.list().filter(task => task.kind === kind) as unknown as Array<StoredTask<Fields>>;
	}

	stats(): StreamStats[] {
		return [...this.#entries.values()].flatMap(({kind, fields: {streamId}, task, failure = 'starting'}) => {
			if (kind.name === 'release') return [];
			const stats = task?.stats?.() ?? statsOf({state: 'waiting', reason: failure}, {kind: kind.name, streamId});
			return {
				...stats,
				from: withoutSecrets(stats.from),
				// A file's name is not hidden, as `recordings` lists it anyway.
				to: kind.name === 'record' ? stats.to : withoutSecrets(stats.to),
				reason: withoutSecrets(stats.reason),
			};
		});
	}

	/** A stream id that no task and no stream of this node has. */
	freeStreamId(): number {
		const taken = new Set([...this.#entries.values()].map(({fields}) => fields.streamId));
		let id = firstFreeId;
		while (taken.has(id) || this.node.streams.has(id)) id++;
		return id;
	}

	/**
	 * The same request again changes nothing, and one with other fields replaces the old.
	 * @param request A function is called when no other START is under way, so that it can pick a free id.
	 * @param oldTarget The target under which the same task may be known, if that has changed.
	 */
	async start<Fields extends {streamId: number}>(
		kind: TaskKind<Fields>,
		request: Fields | (() => Fields),
		asker: Asker,
		oldTarget?: string,
	): Promise<void> {
		await this.#mutex.run(async () => {
			const {rights, startup} = asker;
			const bytes = encode(kind.layout, typeof request === 'function' ? request() : request);
			const fields = decode(kind.layout, bytes);
			const key = keyOf(kind, fields.streamId, oldTarget ?? kind.target?.(fields));
			const old = this.#entries.get(key);
			const script = kind.role !== 'feed' && this.#scripts.isRunning(asker) ? asker : undefined;
			const isSame = old !== undefined && encode(kind.layout, old.fields).equals(bytes);
			const handover = old && (await kind.repeat?.(old as unknown as StoredTask<Fields>, fields, {isSame, startup}));
			const isKept = handover === 'keep' || (isSame && !handover);
			if (script && old && this.#scripts.ownerOf(key) !== script) {
				if (!isKept && !handover) throw refused(inUse(kind, fields.streamId));
				return this.#scripts.borrow(key, script);
			}

			if (isKept) {
				this.#reserve(Object.assign(old!, {asker, remarks: remarksOnRepeat(old!, asker)}));
				return this.#scripts.assign(key, script);
			}

			if (this.#isShutDown) throw refused('the node is stopping');
			if (!old) this.#checkRoom(fields.streamId);
			await kind.check?.(fields, rights);
			const ended = old && this.#end(key, old, !handover);
			// A task may add to its notes as it stops, and its successor must find those.
			const notes: Notes = Object.assign(handover ? old.notes : {}, handover, startup && {startup});
			if (!startup && !isSame) delete notes.startup;
			const isOther = !handover || key !== keyOf(kind, fields.streamId, kind.target?.(fields));
			const remarks =
				old && isOther && kind.role !== 'feed'
					? [`this replaced the earlier ${kind.name} of stream ${fields.streamId}`]
					: [];
			const entry = {kind, fields, rights, notes, asker, remarks};
			this.#scripts.assign(keyOfTask(entry), script);
			this.#add(entry, ended);
		});
		await this.node.save();
	}

	/** What a caller should know of the tasks that it has just started on a stream. It may wait a moment to find out. */
	async remarks(streamId: number, asker: Asker): Promise<string[]> {
		const asked = [...this.#entries.values()].filter(each => each.asker === asker && each.fields.streamId === streamId);
		const remarksOf = async (entry: Entry): Promise<string[]> => {
			entry.asker = undefined;
			await Promise.race([entry.started, delay(stopGraceMs, undefined, {ref: false})]);
			return [...(entry.remarks ?? []), ...((await entry.task?.remarks?.()) ?? [])];
		};

		return (await Promise.all(asked.map(remarksOf))).flat().map(remark => withoutSecrets(remark));
	}

	/** Throws NOT_FOUND if there is no such task. */
	async stop(kind: AnyTaskKind, streamId: number, target = '', asker?: Asker): Promise<void> {
		const {stopped} = await this.#mutex.run(async () => {
			const key = keyOf(kind, streamId, target);
			const entry = this.#entries.get(key);
			const what = `${kind.name} of stream ${streamId}${target && ` to ${withoutSecrets(target)}`}`;
			if (!entry) throw notFound(`this node has no ${what}. \`streams\` lists what it has.`);
			// A script that tidies up after itself must not end what was running before it asked.
			if (asker && this.#scripts.giveBack(key, asker)) return {};
			return {stopped: this.#endWithFeed(key, entry)};
		});
		await Promise.race([stopped, delay(stopGraceMs, undefined, {ref: false})]);
		await this.node.save();
	}

	/** Ends a stream's feed, unless a task uses the stream. */
	async endUnusedFeed(streamId: number): Promise<void> {
		this.#reservations.delete(streamId);
		const onStream = this.#onStream(streamId);
		if (this.#isShutDown || onStream.length === 0 || onStream.some(([, {kind}]) => kind.role !== 'feed')) return;
		await Promise.all([...onStream.map(async ([key, entry]) => this.#end(key, entry)), this.node.save()]);
	}

	/** From now on, what this caller starts ends with `closed`. */
	endWith(script: Asker, closed: Promise<unknown>): void {
		if (this.#scripts.isRunning(script)) return;
		this.#scripts.begin(script);
		const tidy = async (): Promise<void> => {
			const keys = this.#scripts.end(script);
			if (!this.#isShutDown) for (const key of keys) void this.#endWithFeed(key, this.#entries.get(key)!);
		};

		void closed.then(async () => this.#mutex.run(tidy));
	}

	/** Undoes `endWith`, for a script that detaches. */
	keepTasksOf(script: Asker): void {
		for (const key of this.#scripts.end(script)) this.#scripts.assign(key, undefined);
	}

	/** Starts a task that was checked when it was first asked for. */
	restore(stored: StoredTask): void {
		this.#add({...stored});
		void this.node.save();
	}

	/** Stops every task, and keeps what was asked for the next run. */
	async shutDown(hasNextRun: boolean): Promise<void> {
		this.#isShutDown = true;
		const stopAll = async (areFeeds: boolean): Promise<unknown> =>
			Promise.all(
				[...this.#entries.values()]
					.filter(({kind}) => (kind.role === 'feed') === areFeeds)
					.map(async ({task}) => task?.stop(!hasNextRun)),
			);
		// A feed that stops first can still confirm what its recording has written.
		await stopAll(true);
		await Promise.all([...this.#stopping.values(), stopAll(false)]);
	}

	#add(entry: Entry, replaced?: Promise<unknown>): void {
		const {kind, fields, rights, notes} = entry;
		const key = keyOfTask(entry);
		const predecessor = replaced ?? this.#stopping.get(key);
		const isCurrent = (): boolean => this.#entries.get(key) === entry && !this.#isShutDown;
		const note = (more: Notes): void => {
			if (Object.entries(more).every(([name, value]) => notes[name] === value)) return;
			Object.assign(notes, more);
			void this.node.save();
		};

		const cancel = (): void => {
			if (isCurrent()) void this.#endWithFeed(key, entry);
		};

		const start = (): void => {
			try {
				if (isCurrent()) entry.task = kind.start({fields, rights, notes, note, cancel, predecessor});
			} catch (error) {
				entry.failure = reasonOf(error);
			}

			this.node.events.emit('state');
		};

		this.#entries.set(key, entry);
		entry.started = kind.startsAtOnce?.(fields) ? undefined : predecessor?.then(start);
		if (!entry.started) start();
		this.#reserve(entry);
	}

	/** A feed reserves its stream, and any other task takes the stream up. */
	#reserve({kind, fields: {streamId}}: Entry): void {
		this.#reservations[kind.role === 'feed' ? 'add' : 'delete'](streamId);
	}

	#onStream(streamId: number): Array<[string, Entry]> {
		return [...this.#entries].filter(([, {kind, fields}]) => fields.streamId === streamId && kind.name !== 'release');
	}

	async #endWithFeed(key: string, entry: Entry): Promise<void> {
		await Promise.all([this.#end(key, entry), this.node.save()]);
		const {streamId} = entry.fields;
		if (!this.#reservations.has(streamId)) await this.endUnusedFeed(streamId);
	}

	async #end(key: string, entry: Entry, isForGood = true): Promise<void> {
		this.#entries.delete(key);
		this.#scripts.assign(key, undefined);
		if (entry.kind.role === 'feed') this.#reservations.delete(entry.fields.streamId);
		const stopped = Promise.all([this.#stopping.get(key), entry.task?.stop(isForGood)]);
		this.#stopping.set(key, stopped);
		await stopped;
		if (this.#stopping.get(key) === stopped) this.#stopping.delete(key);
		this.node.events.emit('state');
	}

	#checkRoom(streamId: number): void {
		const limit = this.node.config['limits.outputs'];
		if (this.#entries.size >= limit) {
			throw refused(`this node has ${limit} outputs, which is its limit. Stop one, or raise limits.outputs.`);
		}

		this.node.streams.checkRoom(streamId);
	}
}
