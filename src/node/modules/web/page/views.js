// A view is what the part of the URL after # selects: all pictures, one device, one stream, or a node's recordings.

const pictureKinds = ['camera', 'test', 'screen', 'source', 'adhoc'];

export const deviceLink = ({node}, {id}) => `#${new URLSearchParams({node, device: id})}`;
export const streamLink = ({node}, stream) => `#${new URLSearchParams({node, stream})}`;
export const recordingsLink = ({node}, recording = '') => `#${new URLSearchParams({node, recording})}`;

function devicePicture(node, device) {
	// With this prefix a camera that is unplugged is waited for.
	const source = device.kind === 'camera' ? `camera:${device.id}` : device.path;
	return {link: deviceLink(node, device), title: device.name, place: node.name, query: {node: node.node, source}};
}

function streamPicture(node, stream) {
	return {
		link: streamLink(node, stream),
		title: `Stream ${stream}`,
		place: node.name,
		query: {node: node.node, stream},
	};
}

function recordingsView(node, playing) {
	const query = {node: node.node, source: `recording:${playing}`};
	const picture = {link: recordingsLink(node, playing), title: playing, place: node.name, query};
	return {node, hasRecordings: true, playing, pictures: playing ? [picture] : []};
}

function picturesOfKinds(nodes, kinds) {
	return nodes.flatMap(node =>
		node.devices.filter(({kind}) => kinds.includes(kind)).map(device => devicePicture(node, device)),
	);
}

/** Every camera, named source and arriving stream. Test signals stand in where there are none. */
function allPictures(nodes) {
	const able = nodes.filter(({isPlain, status}) => !isPlain && status !== 'locked');
	const arriving = able.flatMap(node =>
		node.streams.filter(({kind}) => kind === 'incoming').map(({streamId}) => streamPicture(node, streamId)),
	);
	const pictures = [...picturesOfKinds(able, ['camera', 'source']), ...arriving];
	return pictures.length > 0 ? pictures : picturesOfKinds(able, ['test']);
}

/** Where the page starts: this node's first camera, else all pictures if there are peers, else its test signal. */
export function firstLink(nodes) {
	const [local] = nodes;
	if (!local?.devices.length) return undefined;
	const [camera] = picturesOfKinds([local], ['camera']);
	return camera?.link ?? (nodes.length > 1 ? '#all' : allPictures(nodes)[0].link);
}

/** The pictures and the device that a link selects. A node or device that is away stays selected. */
export function viewOf(link, nodes) {
	const selected = new URLSearchParams(link.slice(1));
	if (!selected.has('node')) return {isWall: true, pictures: allPictures(nodes)};
	const word = selected.get('node');
	const node = nodes.find(each => each.node === word) ?? {
		node: word,
		name: word,
		status: 'lost',
		devices: [],
		streams: [],
	};
	if (selected.has('recording')) return recordingsView(node, selected.get('recording'));
	if (!selected.has('device')) return {node, pictures: [streamPicture(node, selected.get('stream') ?? '0')]};

	const id = selected.get('device');
	const device = node.devices.find(each => each.id === id) ?? {id, name: id, kind: 'camera', isAway: true};
	if (device.display) return {node, device, pictures: [streamPicture(node, device.display.streamId)]};
	return {node, device, pictures: pictureKinds.includes(device.kind) ? [devicePicture(node, device)] : []};
}
