import type {VideoNode} from '../node/video-node.js';

export const cameraLostStatus = 3;

/**
 * Stops a node when a camera that it uses is unplugged. A container does not see the camera come back, so only a new
 * container helps. Gives the function that tells the process's exit status.
 */
export function stopOnCameraLoss(node: Pick<VideoNode, 'events' | 'context' | 'stop'>): () => number {
	let status = 0;
	node.events.on('event', ({kind, details}) => {
		if (kind !== 'camera-unplugged' || status !== 0) return;
		const {id, device} = Object.fromEntries(details.map(({name, value}) => [name, value]));
		// A camera whose permissions were put right is announced as unplugged and plugged in.
		if (node.context.devices.find(id!)?.info.problem === '') return;
		const {flows, resources} = node.context.state();
		// Viewers have no line among the flows, and an ingest whose receiver is away has closed its camera.
		const isOpen = resources.some(({name, wanted}) => name === `device ${device}` && wanted !== 'closed');
		if (!isOpen && !flows.some(({deviceId}) => deviceId === id)) return;
		status = cameraLostStatus;
		node.events.publish('warning', `${device} was in use and is gone, so the node ends (--exit-on-camera-loss)`, {
			exitStatus: status,
		});
		void node.stop();
	});
	return () => status;
}
