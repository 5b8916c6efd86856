// Sets a device's brightness so that its picture averages mid-grey, and saves that picture.
//   node expose.js [SOURCE] [FILE]
import {startNode} from 'vconsole';

const [source = 'test:bars', file = 'exposed.jpg'] = process.argv.slice(2);
const node = await startNode({settings: {'discovery.enabled': false}});

let [low, high] = [0, 100];
let framesToSkip = 0;
try {
	await node.run(['set-control', source, 'brightness', '50%']);
	for await (const {data, format} of node.frames(source, {codec: 'raw', pixelFormat: 'yuv420', width: 64})) {
		// A change takes a few frames to show.
		if (framesToSkip-- > 0) continue;
		const luma = data.subarray(0, format.width * format.height);
		const mean = luma.reduce((sum, value) => sum + value, 0) / luma.length;
		const percent = (low + high) / 2;
		console.log(`brightness ${percent.toFixed(1)}%: mean ${mean.toFixed(0)}`);
		if (Math.abs(mean - 126) < 3 || high - low < 1) break;
		[low, high] = mean < 126 ? [percent, high] : [low, percent];
		await node.run(['set-control', source, 'brightness', `${(low + high) / 2}%`]);
		framesToSkip = 5;
	}

	const {lines} = await node.run(['snapshot', source, file]);
	console.log(lines[0]);
} finally {
	await node.stop();
}
