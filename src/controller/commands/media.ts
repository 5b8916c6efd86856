import {didYouMean} from '../../base/text/nearest.js';
import {parseBoolean, parseSize} from '../../base/text/values.js';
import type {PadAddress, PadFormat, Topology} from '../../protocol/devices.js';
import {defineCommand, type Command, type Parameter} from '../command.js';
import {listDevices} from '../devices.js';
import {findDevice} from '../find-device.js';
import {word} from '../parameters.js';
import type {Session} from '../session.js';

const media = word('MEDIA', async ({session}) => (await listDevices(session)).media.map(({path}) => path));

const pad = (name: string): Parameter<string> =>
	word(name, async ({session, words}) => {
		const {entities} = await topologyOf(session, words[0]!);
		return entities.flatMap(entity => entity.pads.map(({index}) => `${entity.name}:${index}`));
	});

/** MEDIA is a media device's path or number, or any device under one. */
async function topologyOf(session: Session, name: string): Promise<Topology> {
	let mediaPath = /^\d+$/.test(name) ? `/dev/media${name}` : name;
	if (!mediaPath.startsWith('/dev/media')) {
		const {entity, path} = await findDevice(session, name, 'read');
		if (!entity) throw new Error(`${path} belongs to no media device. enum-devices lists those there are.`);
		mediaPath = entity.mediaPath;
	}

	return (await session.request('getTopology', {mediaPath})).topology;
}

function findPad({entities}: Topology, text: string): PadAddress {
	const [, name, index] = /^(.+):(\d+)$/.exec(text) ?? [];
	if (!name) throw new Error(`a pad is ENTITY:NUMBER, with the entity's name or id, not "${text}"`);
	const entity = entities.find(each => each.name.toLowerCase() === name.toLowerCase() || String(each.id) === name);
	if (!entity)
		throw new Error(
			`there is no entity "${name}".${
				didYouMean(
					name,
					entities.map(each => each.name),
				) || ' topology lists them.'
			}`,
		);
	if (!entity.pads.some(each => each.index === Number(index))) throw new Error(`${entity.name} has no pad ${index}`);
	return {entity: entity.id, pad: Number(index)};
}

const showFormat = ({code, width, height}: PadFormat): string => `${code}/${width}x${height}`;

/** A media graph as lines of text: each entity, its pads, and the links at each pad. */
export function topologyLines({media: {path, driver, model, busInfo}, entities, links}: Topology): string[] {
	const padName = ({entity, pad: index}: PadAddress): string =>
		`"${entities.find(({id}) => id === entity)?.name ?? entity}":${index}`;
	const linkLines = (entity: number, index: number): string[] =>
		links.flatMap(({from, to, enabled, immutable}) => {
			const flags = `[${enabled ? 'enabled' : 'disabled'}${immutable ? ',immutable' : ''}]`;
			if (from.entity === entity && from.pad === index) return [`      -> ${padName(to)} ${flags}`];
			return to.entity === entity && to.pad === index ? [`      <- ${padName(from)} ${flags}`] : [];
		});
	const entityLines = entities.flatMap(({id, name, role, path: node, pads}) => [
		`  entity ${id} "${name}" (${role})${node && ` ${node}`}`,
		...pads.flatMap(({index, isSource, format}) => [
			`    pad ${index} ${isSource ? 'source' : 'sink'}${format ? ` ${showFormat(format)}` : ''}`,
			...linkLines(id, index),
		]),
	]);
	return [`media ${path} driver=${driver} model=${model} bus=${busInfo}`, ...entityLines];
}

const topology = defineCommand({
	name: 'topology',
	summary: "Prints a media device's entities, pads, links and pad formats",
	details: 'MEDIA is /dev/mediaN, N, or a device under it.',
	parameters: {media},
	run: async (input, {session}) => topologyOf(session, input.media),
	text: topologyLines,
});

const setLink = defineCommand({
	name: 'set-link',
	summary: 'Enables or disables a link between two pads',
	details: 'A pad is ENTITY:NUMBER, with the name or id of the entity.',
	parameters: {
		media,
		from: pad('SOURCE-PAD'),
		to: pad('SINK-PAD'),
		enabled: {name: 'on|off', parse: parseBoolean, complete: () => ['on', 'off']},
	},
	async run(input, {session}) {
		const graph = await topologyOf(session, input.media);
		const link = {
			mediaPath: graph.media.path,
			from: findPad(graph, input.from),
			to: findPad(graph, input.to),
			enabled: input.enabled,
		};
		await session.request('setLink', link);
		return link;
	},
	text: () => ['  ok'],
});

function parsePadFormat(text: string): PadFormat {
	const [code, size, extra] = text.split('/');
	if (!code || !size || extra !== undefined) throw new Error(`must be like SRGGB10_1X10/1920x1080, not "${text}"`);
	return {
		code: code
			.toUpperCase()
			.replace(/^MEDIA_BUS_FMT_/, '')
			.replace(/^0X/, '0x'),
		...parseSize(size),
	};
}

const setPadFormat = defineCommand({
	name: 'set-pad-format',
	summary: "Sets a pad's bus format and size, and prints what the driver granted",
	parameters: {media, pad: pad('PAD'), format: {name: 'CODE/WIDTHxHEIGHT', parse: parsePadFormat}},
	async run(input, {session}) {
		const graph = await topologyOf(session, input.media);
		return session.request('setPadFormat', {
			mediaPath: graph.media.path,
			pad: findPad(graph, input.pad),
			format: input.format,
		});
	},
	text: ({format}) => [`  ok ${showFormat(format)}`],
});

/** The Media Controller graph. */
export const mediaCommands: Command[] = [topology, setLink, setPadFormat];
