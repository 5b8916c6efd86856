import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {Mutex} from '../../base/mutex.js';
import {withoutSecrets} from '../../base/text/sanitize.js';
import type {Config} from '../../config/config.js';
import {statsOf} from '../../media/status.js';
import type {Rights} from '../../net/access.js';
import type {Caller} from '../../net/listener.js';
import {decode, encode, type Field} from '../../protocol/fields.js';
import type {StreamRole, StreamStats} from '../../protocol/state.js';
import {notFound, refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';
import type {StreamRegistry} from './stream-registry.js';

/** What a task has learned and must still know after a restart, such as which camera a path stood for. */
export type Notes = Record<string, string | number>;

/** Something that a START command asked for. */
export type TaskRequest<Fields> = {
	readonly fields: Fields;
	/** The rights of whoever asked, which still bound it after a restart. */
	readonly rights: Rights;
	readonly notes: Notes;
	/** Adds to the notes, and saves them. */
	readonly note: (notes: Notes) => void;
	/** Stops the task, as closing a window does. */
	readonly cancel: () => void;
};

/** A START at work. It adds its resources to the reconciler, and retires them when it stops. */
export type Task = {stats(): StreamStats; stop(): Promise<void>};

/** One kind of thing that a node can be asked to keep doing. */
export type TaskKind<Fields extends {streamId: number}> = {
	name: StreamRole;
	/** Checks stored tasks, and tells a repeated START from a changed one. */
	layout: Field<Fields>;
	/** What tells it from others of its kind on the same stream. */
	target?(fields: Fields): string;
	/** Throws a RequestError for a task that can never be met. One that cannot be met yet is accepted. */
	check?(fields: Fields, rights: Rights): Promise<void> | void;
	start(request: TaskRequest<Fields>): Task;
};

export type AnyTaskKind = TaskKind<{streamId: number}>;
export type StoredTask = {kind: AnyTaskKind; fields: {streamId: number}; rights: Rights; notes: Notes};
type TasksContext = {config: Config; events: NodeEvents; streams: StreamRegistry; save: () => Promise<void>};
type Entry = StoredTask & {task?: Task; failure?: string};

/** How long a STOP's reply waits for the task to wind down, so that a script finds its file closed or its camera free. */
const stopGraceMs = 3000;

const keyOf = (kind: AnyTaskKind, streamId: number, target = ''): string => `${kind.name} ${streamId} ${target}`;

/** All that a node has been asked to keep doing. Requests change only this, and the reconciler does the rest. */
export class Tasks {
	readonly #entries = new Map<string, Entry>();
	/** Tasks that are winding down, which their successors wait for. */
	readonly #stopping = new Map<string, Promise<unknown>>();
	/** A check can wait on the disk, and a STOP sent right behind its START must not overtake it. */
	readonly #mutex = new Mutex();
	#isShutDown = false;

	/** The kinds that the modules have brought, by which stored tasks are read. */
	readonly kinds: AnyTaskKind[] = [];

	constructor(private readonly node: TasksContext) {}

	list(): StoredTask[] {
		return [...this.#entries.values()];
	}

	stats(): StreamStats[] {
		return [...this.#entries.values()].map(({kind, fields: {streamId}, task, failure = 'starting'}) => {
			const stats = task?.stats() ?? statsOf({state: 'waiting', reason: failure}, {kind: kind.name, streamId});
			return {
				...stats,
				from: withoutSecrets(stats.from),
				to: withoutSecrets(stats.to),
				reason: withoutSecrets(stats.reason),
			};
		});
	}

	/** The same request again changes nothing, and one with other fields replaces the old. */
	async start<Fields extends {streamId: number}>(
		kind: TaskKind<Fields>,
		request: Fields,
		{rights, startup}: Pick<Caller, 'rights' | 'startup'>,
	): Promise<void> {
		await this.#mutex.run(async () => {
			const bytes = encode(kind.layout, request);
			const fields = decode(kind.layout, bytes);
			const key = keyOf(kind, fields.streamId, kind.target?.(fields));
			const old = this.#entries.get(key);
			if (old && encode(old.kind.layout, old.fields).equals(bytes)) return;
			if (this.#isShutDown) throw refused('the node is stopping');
			if (!old) this.#checkRoom(fields.streamId);
			await kind.check?.(fields, rights);
			if (old) void this.#end(key, old);
			this.restore({kind, fields, rights, notes: startup ? {startup} : {}});
		});
		await this.node.save();
	}

	/** Throws NOT_FOUND if there is no such task. */
	async stop(kind: AnyTaskKind, streamId: number, target = ''): Promise<void> {
		const {stopped} = await this.#mutex.run(async () => {
			const key = keyOf(kind, streamId, target);
			const entry = this.#entries.get(key);
			const what = `${kind.name} of stream ${streamId}${target && ` to ${withoutSecrets(target)}`}`;
			if (!entry) throw notFound(`this node has no ${what}. \`streams\` lists what it has.`);
			return {stopped: this.#end(key, entry)};
		});
		await Promise.all([this.node.save(), Promise.race([stopped, delay(stopGraceMs, undefined, {ref: false})])]);
	}

	/** Starts a task that was checked when it was first asked for. */
	restore(stored: StoredTask): void {
		const entry: Entry = {...stored};
		const {kind, fields, rights, notes} = entry;
		const key = keyOf(kind, fields.streamId, kind.target?.(fields));
		const isCurrent = (): boolean => this.#entries.get(key) === entry && !this.#isShutDown;
		const note = (more: Notes): void => {
			Object.assign(notes, more);
			void this.node.save();
		};

		const cancel = (): void => {
			if (isCurrent()) void Promise.all([this.#end(key, entry), this.node.save()]);
		};

		const start = (): void => {
			try {
				if (isCurrent()) entry.task = kind.start({fields, rights, notes, note, cancel});
			} catch (error) {
				entry.failure = reasonOf(error);
			}

			this.node.events.emit('state');
		};

		this.#entries.set(key, entry);
		const predecessor = this.#stopping.get(key);
		if (predecessor) void predecessor.then(start);
		else start();
	}

	/** Stops every task, and keeps what was asked for the next run. */
	async shutDown(): Promise<void> {
		this.#isShutDown = true;
		await Promise.all([...this.#stopping.values(), ...[...this.#entries.values()].map(async ({task}) => task?.stop())]);
	}

	async #end(key: string, entry: Entry): Promise<void> {
		this.#entries.delete(key);
		const stopped = Promise.all([this.#stopping.get(key), entry.task?.stop()]);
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
