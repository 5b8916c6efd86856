import {defaultConfig, type Config} from '../config/config.js';
import {screenModule} from '../node/modules/desktop/screen/module.js';
import {patternControlId} from '../node/modules/test-signal/device.js';
import {v4l2Module} from '../node/modules/v4l2/module.js';
import {modules, VideoNode} from '../node/video-node.js';
import {TransportMode} from '../protocol/base-commands.js';
import {patternNames, type PatternName} from '../protocol/devices.js';

export type Demo = {
	/** The own node's config, with the demo's nodes as its peers. */
	config: Config;
	/** Sets the streams flowing, once the own node listens. */
	sendTo(own: VideoNode): Promise<void>;
};

/** Starts two nodes that stand in for camera boxes. They announce nothing, and serve only this machine. */
export async function startDemo(config: Config): Promise<Demo> {
	const start = async (name: string, pattern: PatternName): Promise<VideoNode> => {
		const node = new VideoNode(
			{
				...defaultConfig(),
				'node.name': name,
				'node.media_dir': config['node.media_dir'],
				'discovery.enabled': false,
				'access.key_file': '',
			},
			// This machine's cameras and screens are left to the real node.
			modules.filter(module => module !== v4l2Module && module !== screenModule),
		);
		await node.start();
		await node.context.devices
			.get('test')
			.setControls([{id: patternControlId, value: BigInt(patternNames.indexOf(pattern))}]);
		return node;
	};

	const microscope = await start('microscope:0', 'grid');
	const door = await start('door:0', 'ball');
	const send = async (
		from: VideoNode,
		{port}: VideoNode,
		stream: {streamId: number; width: number; height: number; fpsN: number},
	): Promise<void> => {
		const plain = {codec: 0, fpsD: 1, quality: 0, maxWidth: 0, maxHeight: 0, pixelFormat: 0, priority: 0};
		const {tasks} = from.context;
		const fields = {
			...plain,
			...stream,
			source: 'test:bars',
			host: '127.0.0.1',
			port,
			transportMode: TransportMode.framed,
		};
		await tasks.start(
			tasks.kinds.find(({name}) => name === 'ingest')!,
			fields,
			{rights: 'owner'},
		);
	};

	const peers = [microscope, door].map(({port}) => ({host: '127.0.0.1', port}));
	return {
		config: {...config, 'node.state_dir': '', 'discovery.peers': [...peers, ...config['discovery.peers']]},
		async sendTo(own) {
			await send(microscope, own, {streamId: 1, width: 1280, height: 720, fpsN: 30});
			await send(door, own, {streamId: 2, width: 640, height: 360, fpsN: 15});
		},
	};
}
