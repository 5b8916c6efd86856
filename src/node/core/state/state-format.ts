import {isLoopback} from '../../../base/address.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import type {Rights} from '../../../net/access.js';
import type {ControlValue} from '../../../protocol/controls.js';
import {decode, encode} from '../../../protocol/fields.js';
import type {AnyTaskKind, Notes, StoredTask} from '../tasks.js';

/** Versions 3 to 5 gave tasks further options. A file of version 2, 3 or 4 reads as it is. */
export const stateVersion = 5;

/** All that a node keeps across restarts. */
export type WantedState = {
	/** The port it last listened on, so that senders find it again when none is configured. */
	port: number;
	tasks: StoredTask[];
	controls: Map<string, Map<number, ControlValue>>;
	expected: Map<number, string[]>;
};

/** A file that a later vconsole wrote. It is left alone. */
export class NewerState extends Error {}

export function formatState({port, tasks, controls, expected}: WantedState): string {
	const document = {
		version: stateVersion,
		port,
		wishes: tasks
			.filter(({isTransient}) => !isTransient)
			.map(({kind, fields, rights, notes}) => ({kind: kind.name, fields, rights, notes})),
		controls: [...controls].flatMap(([device, values]) =>
			// Numbers are kept as strings, since JSON's own cannot hold 64 bits.
			[...values].map(([id, value]) => ({device, id, [typeof value === 'string' ? 'text' : 'number']: String(value)})),
		),
		expected: [...expected].map(([streamId, hosts]) => ({streamId, hosts})),
	};
	return `${JSON.stringify(document, undefined, '\t')}\n`;
}

/** Throws NewerState, or another error that says what is wrong with the text. */
export function parseState(text: string, kinds: AnyTaskKind[]): WantedState {
	const document = object(JSON.parse(text));
	const version = whole(document.version, Infinity);
	if (version > stateVersion)
		throw new NewerState(`has version ${version}, and this vconsole reads up to ${stateVersion}`);

	const controls: WantedState['controls'] = new Map();
	for (const {device, id, number, text} of objects(document.controls)) {
		const values = controls.get(string(device)) ?? new Map<number, ControlValue>();
		const value = number === undefined ? string(text) : BigInt.asIntN(64, BigInt(string(number)));
		controls.set(string(device), values.set(whole(id, 0xffff_ffff), value));
	}

	const expected = objects(document.expected).map(
		({streamId, hosts}) => [whole(streamId, 0xffff), array(hosts).map(string)] as const,
	);
	const port = whole(document.port, 0xffff);
	const tasks = objects(document.wishes).map(task => (version === 1 ? fromVersion1(task, port) : task));
	return {
		port,
		tasks: tasks.map(task => parseTask(task, kinds)),
		controls,
		expected: new Map(expected),
	};
}

/**
 * Version 1 knew destinations only by address, and those stay addresses. An ingest to the node's own port becomes one
 * to `local`, which holds when the port changes.
 */
function fromVersion1(task: Record<string, unknown>, ownPort: number): Record<string, unknown> {
	const fields = object(task.fields);
	const isToItself = task.kind === 'ingest' && fields.port === ownPort && isLoopback(string(fields.host));
	if (!isToItself || fields.transportMode === TransportMode.opaque) return task;
	return {...task, fields: {...fields, node: {name: 'local', box: ''}}};
}

function parseTask({kind: name, fields, rights, notes}: Record<string, unknown>, kinds: AnyTaskKind[]): StoredTask {
	const kind = kinds.find(each => each.name === name);
	if (!kind) throw new Error('a task is of an unknown kind');
	if (!['owner', 'machine', 'peer'].includes(string(rights))) throw new Error('a task has unknown rights');
	for (const value of Object.values(object(notes))) if (typeof value !== 'number') string(value);
	// The wire layout holds every field's type and range.
	const checked = decode(kind.layout, encode(kind.layout, object(fields) as StoredTask['fields']));
	return {kind, fields: checked, rights: rights as Rights, notes: notes as Notes};
}

function object(value: unknown): Record<string, unknown> {
	if (typeof value !== 'object' || !value || Array.isArray(value)) throw new Error('an object is missing');
	return value as Record<string, unknown>;
}

function array(value: unknown): unknown[] {
	if (!Array.isArray(value)) throw new Error('a list is missing');
	return value;
}

const objects = (value: unknown): Array<Record<string, unknown>> => array(value).map(object);

function string(value: unknown): string {
	if (typeof value !== 'string') throw new Error('a string is missing');
	return value;
}

function whole(value: unknown, max: number): number {
	if (typeof value !== 'number' || !Number.isInteger(value) || value < 0 || value > max)
		throw new Error('a number is missing');
	return value;
}
