import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {withoutSecrets} from '../../base/text/secrets.js';
import {statsOf} from '../../media/flow.js';
import type {Rights} from '../../net/access.js';
import type {Caller} from '../../net/listener.js';
import {decode, encode, type Field} from '../../protocol/fields.js';
import type {StreamRole, StreamStats} from '../../protocol/state.js';
import {notFound, refused} from '../../protocol/status.js';
import type {VideoNode} from '../video-node.js';

/** What a job has learned and must still know after a restart, such as which camera a path stood for. */
export type Notes = Record<string, string | number>;

/** Something that a START command asked for. */
export type Wish<Fields> = {
	readonly fields: Fields;
	/** The rights of whoever asked, which still bound it after a restart. */
	readonly rights: Rights;
	readonly notes: Notes;
	/** Adds to the notes, and saves them. */
	readonly note: (notes: Notes) => void;
	/** Withdraws the wish, as closing a window does. */
	readonly withdraw: () => void;
};

/** A wish at work. It adds its resources to the reconciler, and retires them when it stops. */
export type Job = {report(): StreamStats; stop(): Promise<void>};

/** One kind of thing that a node can be asked to keep doing. */
export type WishKind<Fields extends {streamId: number}> = {
	name: StreamRole;
	/** Checks stored wishes, and tells a repeated START from a changed one. */
	layout: Field<Fields>;
	/** What tells it from others of its kind on the same stream. */
	target?(fields: Fields): string;
	/** Throws a RequestError for a wish that can never be met. One that cannot be met yet is accepted. */
	check?(fields: Fields, rights: Rights, node: VideoNode): Promise<void> | void;
	start(wish: Wish<Fields>, node: VideoNode): Job;
};

export type AnyWishKind = WishKind<{streamId: number}>;
export type StoredWish = {kind: AnyWishKind; fields: {streamId: number}; rights: Rights; notes: Notes};
type Entry = StoredWish & {job?: Job; failure?: string};

/** How long a STOP's reply waits for the job to wind down, so that a script finds its file closed or its camera free. */
const stopGraceMs = 3000;

const keyOf = (kind: AnyWishKind, streamId: number, target = ''): string => `${kind.name} ${streamId} ${target}`;

/** All that a node has been asked to keep doing. Requests change only this, and the reconciler does the rest. */
export class Wishes {
	readonly #entries = new Map<string, Entry>();
	/** Jobs that are winding down, which their successors wait for. */
	readonly #stopping = new Map<string, Promise<unknown>>();
	#lastChange: Promise<unknown> = Promise.resolve();
	#isShutDown = false;

	constructor(private readonly node: VideoNode) {}

	list(): StoredWish[] {
		return [...this.#entries.values()];
	}

	flows(): StreamStats[] {
		return [...this.#entries.values()].map(({kind, fields: {streamId}, job, failure = 'starting'}) => {
			const stats = job?.report() ?? statsOf({state: 'waiting', reason: failure}, {kind: kind.name, streamId});
			return {
				...stats,
				from: withoutSecrets(stats.from),
				to: withoutSecrets(stats.to),
				reason: withoutSecrets(stats.reason),
			};
		});
	}

	/** The same wish again changes nothing, and one with other fields replaces the old. */
	async want<Fields extends {streamId: number}>(
		kind: WishKind<Fields>,
		request: Fields,
		{rights, startup}: Pick<Caller, 'rights' | 'startup'>,
	): Promise<void> {
		await this.#inOrder(async () => {
			const bytes = encode(kind.layout, request);
			const fields = decode(kind.layout, bytes);
			const key = keyOf(kind, fields.streamId, kind.target?.(fields));
			const old = this.#entries.get(key);
			if (old && encode(old.kind.layout, old.fields).equals(bytes)) return;
			if (this.#isShutDown) throw refused('the node is stopping');
			if (!old) this.#checkRoom(fields.streamId);
			await kind.check?.(fields, rights, this.node);
			if (old) void this.#end(key, old);
			this.add({kind, fields, rights, notes: startup ? {startup} : {}});
		});
		await this.node.save();
	}

	/** Throws NOT_FOUND if there is no such wish. */
	async withdraw(kind: AnyWishKind, streamId: number, target = ''): Promise<void> {
		const {stopped} = await this.#inOrder(async () => {
			const key = keyOf(kind, streamId, target);
			const entry = this.#entries.get(key);
			const what = `${kind.name} of stream ${streamId}${target && ` to ${withoutSecrets(target)}`}`;
			if (!entry) throw notFound(`this node has no ${what}. \`streams\` lists what it has.`);
			return {stopped: this.#end(key, entry)};
		});
		await Promise.all([this.node.save(), Promise.race([stopped, delay(stopGraceMs, undefined, {ref: false})])]);
	}

	/** Starts a wish that has been checked already. */
	add(wish: StoredWish): void {
		const entry: Entry = {...wish};
		const {kind, fields, rights, notes} = entry;
		const key = keyOf(kind, fields.streamId, kind.target?.(fields));
		const isCurrent = (): boolean => this.#entries.get(key) === entry && !this.#isShutDown;
		const note = (more: Notes): void => {
			Object.assign(notes, more);
			void this.node.save();
		};

		const withdraw = (): void => {
			if (isCurrent()) void Promise.all([this.#end(key, entry), this.node.save()]);
		};

		const start = (): void => {
			try {
				if (isCurrent()) entry.job = kind.start({fields, rights, notes, note, withdraw}, this.node);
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

	/** Stops every job, and keeps the wishes for the next run. */
	async shutDown(): Promise<void> {
		this.#isShutDown = true;
		await Promise.all([...this.#stopping.values(), ...[...this.#entries.values()].map(async ({job}) => job?.stop())]);
	}

	async #end(key: string, entry: Entry): Promise<void> {
		this.#entries.delete(key);
		const stopped = Promise.all([this.#stopping.get(key), entry.job?.stop()]);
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

		this.node.hub.checkRoom(streamId);
	}

	/** A check can wait on the disk, and a STOP sent right behind its START must not overtake it. */
	async #inOrder<T>(change: () => Promise<T>): Promise<T> {
		const result = this.#lastChange.then(change);
		this.#lastChange = result.catch(() => {});
		return result;
	}
}
