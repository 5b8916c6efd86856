import {addressOf} from '../libc.js';
import type {DeviceFile} from '../v4l2/device-file.js';
import {MEDIA} from './constants.js';
import {MEDIA_IOC} from './requests.js';
import {media_v2_entity, media_v2_interface, media_v2_link, media_v2_pad} from './structs.js';

/** One end of a link. */
export type GraphPad = {entity: number; pad: number};

/** A block of a media device. `deviceNumber` is the `major:minor` of its device file, if it has one. */
export type GraphEntity = {
	id: number;
	name: string;
	function: number;
	flags: number;
	deviceNumber: string | undefined;
	pads: Array<{index: number; flags: number}>;
};

/** A media device's entities, and the links that carry data between their pads. */
export type Graph = {entities: GraphEntity[]; links: Array<{from: GraphPad; to: GraphPad; flags: number}>};

// Entities can be added between the call that counts them and the one that fetches them.
const spareItems = 16;

/** Reads a media device's graph. */
export async function readGraph(file: DeviceFile): Promise<Graph> {
	const counts = await file.call(MEDIA_IOC.G_TOPOLOGY);
	const entityArray = media_v2_entity.createArray(counts.num_entities + spareItems);
	const interfaceArray = media_v2_interface.createArray(counts.num_interfaces + spareItems);
	const padArray = media_v2_pad.createArray(counts.num_pads + spareItems);
	const linkArray = media_v2_link.createArray(counts.num_links + spareItems);
	const filled = await file.call(MEDIA_IOC.G_TOPOLOGY, {
		num_entities: entityArray.items.length,
		ptr_entities: addressOf(entityArray.bytes),
		num_interfaces: interfaceArray.items.length,
		ptr_interfaces: addressOf(interfaceArray.bytes),
		num_pads: padArray.items.length,
		ptr_pads: addressOf(padArray.bytes),
		num_links: linkArray.items.length,
		ptr_links: addressOf(linkArray.bytes),
	});
	const interfaces = new Map(interfaceArray.items.slice(0, filled.num_interfaces).map(item => [item.id, item]));
	const pads = padArray.items.slice(0, filled.num_pads);
	const links = linkArray.items.slice(0, filled.num_links);

	const entities = entityArray.items.slice(0, filled.num_entities).map(entity => {
		const link = links.find(({source_id, sink_id}) => sink_id === entity.id && interfaces.has(source_id));
		const node = link && interfaces.get(link.source_id)?.either.devnode;
		return {
			id: entity.id,
			name: entity.name,
			function: entity.function,
			flags: entity.flags,
			deviceNumber: node && `${node.major}:${node.minor}`,
			pads: pads.filter(pad => pad.entity_id === entity.id).map(({index, flags}) => ({index, flags})),
		};
	});

	const addresses = new Map(pads.map(pad => [pad.id, {entity: pad.entity_id, pad: pad.index}]));
	return {
		entities,
		links: links.flatMap(({source_id, sink_id, flags}) => {
			const [from, to] = [addresses.get(source_id), addresses.get(sink_id)];
			return from && to ? [{from, to, flags}] : [];
		}),
	};
}

/** Turns a link on or off. The kernel wants its other flags back as they are. */
export async function switchLink(file: DeviceFile, link: Graph['links'][number], enabled: boolean): Promise<void> {
	const flags = (link.flags & ~MEDIA.LNK_FL_ENABLED) | (enabled ? MEDIA.LNK_FL_ENABLED : 0);
	const setup = MEDIA_IOC.SETUP_LINK.struct.create({flags});
	Object.assign(setup.source, {entity: link.from.entity, index: link.from.pad});
	Object.assign(setup.sink, {entity: link.to.entity, index: link.to.pad});
	await file.send(MEDIA_IOC.SETUP_LINK, setup);
}
