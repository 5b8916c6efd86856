import type {Field} from '../../protocol/fields.js';
import type {Flow, FlowKind} from '../../protocol/state.js';
import type {Rights} from '../net/access.js';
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
export type Job = {report(): Flow; stop(): Promise<void>};

/** One kind of thing that a node can be asked to keep doing. */
export type WishKind<Fields extends {streamId: number}> = {
	name: FlowKind;
	/** Checks stored wishes, and tells a repeated START from a changed one. */
	layout: Field<Fields>;
	/** What tells it from others of its kind on the same stream. */
	target?(fields: Fields): string;
	/** Throws a RequestError for a wish that can never be met. One that cannot be met yet is accepted. */
	check?(fields: Fields, rights: Rights, node: VideoNode): Promise<void> | void;
	start(wish: Wish<Fields>, node: VideoNode): Job;
};
