import {once} from 'node:events';
import type {Config} from '../config/config.js';
import {VideoNode} from '../node/video-node.js';
import type {NodeEvent} from '../protocol/state.js';
import {stopOnCameraLoss} from './camera-loss.js';
import type {Invocation, NodeArguments} from './command-line.js';
import {asStartFailure} from './service/start-failure.js';
import {keepRecord} from './service/record.js';

export type HostingOptions = {
	config: Config;
	asService: boolean;
	withDemo: boolean;
	isForScript: boolean;
	exitsOnCameraLoss: boolean;
	nodeArguments: NodeArguments;
};

export type HostedNode = {
	node: VideoNode;
	/** Resolves when the node has stopped, to the exit status that goes with the cause. */
	stopped: Promise<number>;
};

export function hostingOptions(invocation: Invocation, config: Config): HostingOptions {
	return {
		config,
		asService: invocation.isOn('service'),
		isForScript: invocation.mode === 'script',
		withDemo: invocation.isOn('demo'),
		exitsOnCameraLoss: invocation.isOn('exit-on-camera-loss'),
		nodeArguments: invocation.nodeArguments,
	};
}

/** Starts a node in this process, and with it the demo's nodes if they are asked for. */
export async function hostNode(options: HostingOptions, onEvent?: (event: NodeEvent) => void): Promise<HostedNode> {
	const {config, asService, withDemo, exitsOnCameraLoss, nodeArguments} = options;
	try {
		const demo = withDemo ? await (await import('./demo.js')).startDemo(config) : undefined;
		// The node writes its name into its config.
		const node = new VideoNode({...(demo?.config ?? config)});
		node.endsWithScript = options.isForScript;
		if (onEvent) node.events.on('event', onEvent);
		const exitStatus = exitsOnCameraLoss ? stopOnCameraLoss(node) : () => 0;
		const stopped = once(node.events, 'stopped').then(exitStatus);
		const record = (): void =>
			keepRecord({...nodeArguments, nonce: node.context.nonce, pid: process.pid, wasDetached: !asService});
		node.events.once('detached', record);
		await node.start(asService);
		if (asService) record();
		await demo?.sendTo(node);
		return {node, stopped};
	} catch (error) {
		throw asStartFailure(error);
	}
}
