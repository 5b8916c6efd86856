import type {Rights} from '../../net/access.js';
import type {Field} from '../../protocol/fields.js';
import type {StreamRole, StreamStats} from '../../protocol/state.js';

/** What a task has learned and must still know after a restart, such as which camera a path stood for. */
export type Notes = Record<string, string | number>;

/** A task's notes, and the way to add to them. */
export type Memory = {
	readonly notes: Notes;
	/** Adds to the notes, and saves them. */
	readonly note: (notes: Notes) => void;
};

/** Something that a START command asked for. */
export type TaskRequest<Fields> = Memory & {
	readonly fields: Fields;
	/** The rights of whoever asked, which still bound it after a restart. */
	readonly rights: Rights;
	/** For a task that `startsAtOnce`: resolves when the task that it replaces has stopped. */
	readonly predecessor?: Promise<unknown>;
	/** Stops the task, as closing a window does. */
	readonly cancel: () => void;
};

/** A START at work. It adds its resources to the reconciler, and retires them when it stops. */
export type Task = {
	/** Its line of `streams`. */
	stats?(): StreamStats;
	/** What its START should say beyond `ok`, such as that the camera is missing. It waits a moment at most. */
	remarks?(): Promise<string[]>;
	/** @param isForGood False if the task will be started again with the same notes, and so should keep its queue. */
	stop(isForGood: boolean): Promise<void>;
};

/** `keep` leaves the running task as it is. Notes start it anew, with those added to the notes that it has. */
export type Handover = 'keep' | Notes | undefined;

/** One kind of thing that a node can be asked to keep doing. */
export type TaskKind<Fields extends {streamId: number}> = {
	/** A `release` only tidies up on another node, and has no stream. */
	name: StreamRole | 'release';
	/** Checks stored tasks, and tells a repeated START from a changed one. */
	layout: Field<Fields>;
	/** A feed serves the other tasks on its stream, and ends with the last of them. */
	role?: 'feed';
	/** What tells it from others of its kind on the same stream. */
	target?(fields: Fields): string;
	/** Throws a RequestError for a task that can never be met. One that cannot be met yet is accepted. */
	check?(fields: Fields, rights: Rights): Promise<void> | void;
	/** Overrules what a START does to the task that is there already. */
	repeat?(
		old: StoredTask<Fields>,
		fields: Fields,
		how: {isSame: boolean; startup?: string},
	): Promise<Handover> | Handover;
	/** Says that the task need not wait for the one that it replaces, and so misses no frame between the two. */
	startsAtOnce?(fields: Fields): boolean;
	start(request: TaskRequest<Fields>): Task;
};

export type AnyTaskKind = TaskKind<{streamId: number}>;

export type StoredTask<Fields extends {streamId: number} = {streamId: number}> = {
	kind: TaskKind<Fields>;
	fields: Fields;
	rights: Rights;
	notes: Notes;
	/** It ends with a script, and so is not stored. */
	isTransient?: boolean;
};
