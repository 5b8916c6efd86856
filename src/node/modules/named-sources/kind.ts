import type {Device} from '../../core/provider.js';
import type {SourceKind} from '../../sources/source-kind.js';
import type {VideoNode} from '../../video-node.js';
import {namedSourceId} from './module.js';

const deviceNamed = (name: string, {devices}: VideoNode): Device | undefined =>
	devices.find(namedSourceId(name.replace(/^source:/, '')));

/** A name from the config file. */
export const namedSources: SourceKind = {
	matches: (name, node) => deviceNamed(name, node) !== undefined,

	async find({name}, node) {
		const device = deviceNamed(name, node)!;
		const {id, path} = device.info;
		return {key: id, name: path, deviceId: id, create: () => device.createSource!()};
	},
};
