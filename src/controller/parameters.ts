// The kinds of argument that commands share.
import net from 'node:net';
import {isHost, toAddress, type Address} from '../base/address.js';
import {parseBytes, parseChoice, parseInteger, parseSeconds, toBigInt} from '../base/text/values.js';
import {controlSlug, ControlType} from '../protocol/controls.js';
import {isVideoSource, patternNames, type DeviceInfo} from '../protocol/devices.js';
import {Codec, sourceCodec} from '../protocol/formats.js';
import {parseAudio, testTone} from '../protocol/sound.js';
import type {CompletionContext, Parameter} from './command.js';
import type {Controller} from './controller.js';
import {findControl, isMenu} from './controls.js';
import {listControls, listDevices} from './devices.js';
import {findDevice} from './find-device.js';
import {findNode, isPresent, matchNodes, nodeWord} from './find-node.js';
import type {Session} from './session.js';

export const optional = <T>(parameter: Parameter<T>): Parameter<T | undefined> => ({...parameter, isOptional: true});

export const word = (name: string, complete?: Parameter<string>['complete']): Parameter<string> => ({
	name,
	parse: text => text,
	complete,
});

export const integer = (name: string, min: number, max: number): Parameter<number> => ({
	name,
	parse: text => parseInteger(text, min, max),
});

export const u16 = (name: string): Parameter<number> => integer(name, 0, 0xffff);

export const seconds: Parameter<number> = {name: 'SECONDS', parse: parseSeconds};

export function choice<const T extends string>(choices: readonly T[]): Parameter<T> {
	return {name: choices.join('|'), parse: text => parseChoice(text, choices), complete: () => [...choices]};
}

/** A name from one of the protocol's tables, or its code. */
export function coded(
	name: string,
	table: Record<string, number>,
	aliases: Record<string, number> = {},
): Parameter<number> {
	return {
		name,
		parse(text) {
			if (toBigInt(text) !== undefined) return parseInteger(text, 0, Math.max(...Object.values(table)));
			return Object.hasOwn(aliases, text.toLowerCase())
				? aliases[text.toLowerCase()]!
				: table[parseChoice(text, Object.keys(table))]!;
		},
		complete: () => Object.keys(table),
	};
}

export const format: Parameter<number> = {
	...coded('FORMAT', Codec, {auto: 0, copy: sourceCodec, mjpg: Codec.mjpeg, jpeg: Codec.mjpeg, 'h.264': Codec.h264}),
	complete: () => [...Object.keys(Codec), 'copy'],
};

async function streamIds({session}: CompletionContext): Promise<string[]> {
	await session.ready();
	const isKept = session.options.isLive || !session.supports('getState');
	const {flows} = isKept ? session.state : await session.request('getState', {});
	return flows.map(({streamId}) => String(streamId));
}

export const stream: Parameter<number> = {...u16('STREAM'), complete: streamIds};

/** The words that name each node, for after `@` or `connect`. */
export const nodeWords = ({controller}: Pick<CompletionContext, 'controller'>): string[] =>
	controller.sessions.filter(isPresent).map(session => nodeWord(controller, session));

/** Like `findNode`, but it does not wait to hear whether a second node has the name. */
export async function nodeForCompletion(controller: Controller, name: string): Promise<Session> {
	const [only, other] = matchNodes(controller, name);
	return only && !other ? only : findNode(controller, name);
}

async function sourcesOf(session: Session): Promise<string[]> {
	const {devices} = await listDevices(session);
	const namesOf = ({kind, path, name}: DeviceInfo): string[] => (kind === 'camera' ? [path, name] : [path]);
	return [...devices.filter(isVideoSource).flatMap(namesOf), ...patternNames.map(name => `test:${name}`)];
}

export const source = word('SOURCE', async ({controller, session, typed}) => {
	if (!typed.startsWith('@')) return sourcesOf(session);
	const [, node] = /^@([^/]+)\//.exec(typed) ?? [];
	if (!node) return nodeWords({controller}).map(name => `@${name}/`);
	return (await sourcesOf(await nodeForCompletion(controller, node))).map(name => `@${node}/${name}`);
});

/** `off` gives nothing. */
export const audio: Parameter<string | undefined> = {
	name: 'auto|alsa:NAME|test:tone',
	parse: parseAudio,
	async complete({session}) {
		const {devices} = await listDevices(session);
		return ['auto', testTone, ...devices.filter(({kind}) => kind === 'microphone').map(({path}) => path)];
	},
};

export const spool: Parameter<number> = {
	name: 'SIZE',
	parse: text => (text === '0' ? 0 : parseBytes(text, 2 ** 20, 2 ** 50)),
};

export const streamOrSource: Parameter<number | string> = {
	name: 'STREAM-OR-SOURCE',
	parse: text => (toBigInt(text) === undefined ? text : stream.parse(text)),
	complete: async context => [...(await streamIds(context)), ...(await source.complete!(context))],
};

export const device = word('DEVICE', async ({session}) => {
	const {devices} = await listDevices(session);
	return devices
		.filter(({kind}) => kind !== 'other')
		.flatMap(({index, path, name}) => (index === undefined ? [path] : [String(index), path, name]));
});

/** Follows DEVICE. */
export const control = word('CONTROL', async ({session, words}) => {
	const controls = await listControls(session, await findDevice(session, words[0]!, 'read'));
	return controls.map(({name}) => controlSlug(name));
});

/** Follows DEVICE and CONTROL. */
export const value = word('VALUE', async ({session, words}) => {
	const controls = await listControls(session, await findDevice(session, words[0]!, 'read'));
	const found = findControl(controls, words[1]!, '');
	if (found.type === ControlType.boolean) return ['on', 'off', 'default'];
	if (!isMenu(found)) return ['default', 'min', 'max'];
	return [...found.menu.map(({name, index}) => (found.type === ControlType.menu ? name : String(index))), 'default'];
});

/** `HOST PORT`, `HOST:PORT` or `@NODE`, which gives the node's word. */
export const destination: Parameter<Address | string> = {
	name: 'HOST PORT',
	wordCount: first => (first.startsWith('@') || toAddress(first) ? 1 : 2),
	parse(first: string, second?: string) {
		if (first.startsWith('@')) return first.slice(1);
		const address = toAddress(first);
		if (address) return address;
		if (!isHost(first)) throw new Error(`HOST must be a host name or an IP address, not "${first}"`);
		const port = toBigInt(second ?? '');
		const hint = port === undefined && !net.isIP(first) ? `. If ${first} is a node, write @${first}` : '';
		if (second === undefined) throw new Error(`PORT is missing${hint}`);
		if (port === undefined || port < 1 || port > 0xffff)
			throw new Error(`PORT must be a whole number from 1 to 65535, not "${second}"${hint}`);
		return {host: first, port: Number(port)};
	},
	complete: context => nodeWords(context).map(name => `@${name}`),
};
