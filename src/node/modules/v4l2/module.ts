import type {Rights} from '../../../net/access.js';
import {invalid} from '../../../protocol/status.js';
import type {Device} from '../../core/provider.js';
import type {SourceHandle, SourceKind} from '../../sources/source-kind.js';
import type {VideoNode} from '../../video-node.js';

/** A camera that was once found goes by this prefix and its id from then on, wherever it is plugged in. */
export const followPrefix = 'camera:';

/** `/dev/videoN`, a link to one, or a camera's id. */
export const cameraSources: SourceKind = {
	matches: (name, node) =>
		name.startsWith('/') || name.startsWith(followPrefix) || node.devices.find(name) !== undefined,

	async find({name, rights}, node) {
		const isPath = name.startsWith('/');
		const id = name.startsWith(followPrefix) ? name.slice(followPrefix.length) : name;
		const device = isPath ? await cameraAt(name, rights, node) : (node.devices.find(name) ?? node.devices.find(id));
		if (!device) return isPath ? `${name}: no such device. Is the camera plugged in?` : `camera unplugged (${id})`;
		const {path, name: card, problem} = device.info;
		if (device.createSource) return handleFor(device, node);
		if (problem) return problem;
		throw invalid(`${path} (${card}) is not a camera. enum-devices marks those that are with [capture].`);
	},
};

/** The device at a path, or nothing if none is there yet. Outside /dev, another machine cannot tell what files exist. */
export async function cameraAt(file: string, rights: Rights, {cameras}: VideoNode): Promise<Device | undefined> {
	if (rights !== 'peer' || /^\/dev\/(v4l\/by-\w+\/)?[^/]+$/.test(file)) return cameras.find(file);
	const device = await cameras.find(file).catch(() => undefined);
	if (!device) throw invalid(`${file} is not a video device. enum-devices lists those that are`);
	return device;
}

function handleFor({info: {id, path, name}}: Device, node: VideoNode): SourceHandle {
	return {
		key: id,
		deviceId: id,
		isCamera: true,
		get name() {
			return node.devices.find(id)?.info.path ?? path;
		},
		watchControls: () => node.devices.find(id)?.watchControls?.(),
		create() {
			const source = node.devices.find(id)?.createSource?.();
			if (!source) throw new Error(`camera unplugged (${name}). The stream resumes when it is back.`);
			return source;
		},
	};
}
