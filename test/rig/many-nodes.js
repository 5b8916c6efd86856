// Run on a test host: starts many nodes in one process, and prints "met" when each has heard all the others.
//   node many-nodes.js PREFIX COUNT EXPECTED_PEERS INTERVAL_MS
import {until} from './until.js';
import {loadConfig} from '#dist/config/config.js';
import {VideoNode} from '#dist/node/video-node.js';

const [prefix, count, expectedPeers, intervalMs] = process.argv.slice(2);
const nodes = [];
while (nodes.length < Number(count)) {
	const settings = {
		'node.name': `${prefix}:${nodes.length}`,
		'access.open': 'on',
		'discovery.interfaces': 'eth0',
		'discovery.interval_ms': intervalMs,
		'discovery.timeout_intervals': '100',
	};
	const node = new VideoNode(
		loadConfig(
			undefined,
			Object.entries(settings).map(([key, value]) => ({key, value})),
		).config,
	);
	await node.start();
	nodes.push(node);
}

await until('all peers', () => nodes.every(node => node.context.peers().length >= Number(expectedPeers)), 120_000);
console.log('met');
