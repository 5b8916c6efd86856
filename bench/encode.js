// The H.264 encoder's delay, from the camera's frame to a reader.
import {startNode as embedNode} from '#dist/index.js';
import {compare, measuredSeconds, median, printTable, warmUpSeconds} from './rig.js';

const delayWith = preset => async t => {
	const node = await embedNode({settings: {'discovery.enabled': false, 'encoder.preset': preset}});
	t.teardown(async () => node.stop());
	await node.run('start-ingest 1 test:ball @local h264 1280 720 30');
	const [delays, from] = [[], Date.now() + warmUpSeconds * 1000];
	const signal = AbortSignal.timeout((warmUpSeconds + measuredSeconds) * 1000);
	for await (const {capturedAt} of node.frames(1, {signal}))
		if (capturedAt > from) delays.push(Date.now() - capturedAt);
	const slow = delays.toSorted((a, b) => a - b)[Math.floor(delays.length * 0.95)];
	return {median: median(delays), slow, fps: delays.length / measuredSeconds};
};

const delays = await compare({superfast: delayWith('superfast'), ultrafast: delayWith('ultrafast')});
printTable(
	'From a 720p30 test picture to its H.264',
	['Preset', 'Median, ms', '95th percentile, ms', 'fps'],
	Object.entries(delays).map(([name, figures]) => [name, ...Object.values(figures)]),
);
