import type {Device} from '../../devices/device.js';
import type {VideoNode} from '../../video-node.js';
import type {SourceKind} from '../source-kind.js';
import {namedSourceId} from './devices.js';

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
