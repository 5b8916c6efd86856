import type {Model} from '../model/model.js';

/** Where keys apply, with the heading that the help and the reference give it. */
export const scopeTitles = {
	anywhere: 'Anywhere',
	lists: 'In lists',
	nodes: 'Nodes',
	controls: 'Controls',
	profiles: "All of a device's controls",
	subject: 'A device or a stream',
	loupe: 'In the loupe',
	wall: 'On the wall',
	steering: 'While steering',
	streams: 'Streams',
	recordings: 'Recordings',
	repl: 'Console',
	search: 'While searching the history',
	editing: 'While typing',
	filter: 'While typing a filter',
	prompt: 'While typing a value',
	picker: 'In a picker',
	question: 'In a question',
	dialog: 'In any box',
	always: 'At all times',
} as const;
export type Scope = keyof typeof scopeTitles;

/** What a key needs in order to work, and what to say when that is missing. */
export type Need = {isMet: (model: Model) => boolean; otherwise?: string};

/** A row of the key table. */
export type Binding = {
	/** Key names, split by spaces. Keys that go two ways come in pairs, the backward one first. */
	keys: string;
	help: string;
	/** Its place in the hint line, as keys and a word or two. */
	hint?: string | ((model: Model) => string);
	needs?: Need;
	/** It changes something on a node, so `--read-only` turns it off. */
	changes?: boolean;
	/** An error that it throws is shown to the user. */
	run: (model: Model, direction: -1 | 1, key: string) => unknown;
};

/** The scopes whose keys apply now. Where two bind a key, the first wins. */
export function activeScopes({filterEditor, dialog, focus, isSteering, repl, enlarged, loupe}: Model): Scope[] {
	if (filterEditor) return ['filter', 'editing', 'always'];
	if (dialog?.kind === 'prompt') return ['prompt', 'editing', 'dialog', 'always'];
	if (dialog?.kind === 'picker') return ['picker', 'lists', 'dialog', 'always'];
	if (dialog) return [dialog.kind === 'page' ? 'lists' : 'question', 'dialog', 'always'];
	if (focus === 'repl') return [repl.search ? 'search' : 'repl', 'editing', 'always'];
	if (enlarged === 'wall') return ['wall', 'anywhere', 'always'];
	if (isSteering) return ['steering', 'subject', 'profiles', 'anywhere', 'always'];
	const inLoupe: Scope[] = loupe.zoom ? ['loupe'] : [];
	const profiles: Scope[] = focus === 'streams' || focus === 'recordings' ? [] : ['profiles'];
	return [...inLoupe, focus, 'subject', ...profiles, 'lists', 'anywhere', 'always'];
}

/** Whether a key would do something now. */
export const isUsable = ({needs, changes}: Binding, model: Model): boolean =>
	!(changes && model.isReadOnly) && (needs?.isMet(model) ?? true);
