import type {Config} from '../config/config.js';
import {VideoNode} from '../node/video-node.js';
import type {NodeEvent} from '../protocol/state.js';

export type HostingOptions = {config: Config; asService: boolean; withDemo: boolean};

/** Starts a node in this process, and with it the demo's nodes if they are asked for. */
export async function hostNode(
	{config, asService, withDemo}: HostingOptions,
	onEvent?: (event: NodeEvent) => void,
): Promise<VideoNode> {
	const demo = withDemo ? await (await import('./demo.js')).startDemo(config) : undefined;
	const node = new VideoNode(demo?.config ?? config);
	if (onEvent) node.events.on('event', onEvent);
	await node.start(asService);
	await demo?.sendTo(node);
	return node;
}
