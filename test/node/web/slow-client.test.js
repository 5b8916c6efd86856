import {encodedGradient, segment} from '../../rig/pictures.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {isLive, openStream, serialOf, startWebNode, withCamera} from './web-node.js';

const test = testWith('ffmpeg', 'gcc', 'libc6-dev');

/** A frame so large that the reader's own kernel buffer, which no server can see into, holds only a few. */
function largeFrame() {
	const jpeg = encodedGradient({width: 320, height: 240}, '-c:v mjpeg -f mjpeg');
	const padding = Array.from({length: 16}, () => segment(0xfe, Buffer.alloc(65_000)));
	return Buffer.concat([jpeg.subarray(0, 2), ...padding, jpeg.subarray(2)]);
}

// The fast client's frames are the clock, so a loaded machine changes nothing.
test('a client that reads a third of the frames stays fresh, and neither it nor a stalled one holds up a fast one', async t => {
	const node = await startWebNode(t, [], withCamera(t, largeFrame()));
	const [fast, slow, stalled] = [1, 2, 3].map(() => openStream(t, node, '/stream'));
	stalled.socket.pause();
	await fast.next(isLive);
	const pace = () => slow.socket[slow.parts.length * 3 < fast.parts.length ? 'resume' : 'pause']();
	for (const {socket} of [fast, slow]) socket.on('data', pace);

	const newest = ({parts}) => serialOf(parts.at(-1).jpeg);
	await until('180 frames', () => fast.parts.length >= 180, 120_000);
	const framesBehind = fast.parts.filter(({jpeg}) => serialOf(jpeg) > newest(slow)).length;

	// With every frame queued for it, it would be 120 behind by now.
	t.true(framesBehind < 40, `${framesBehind} frames behind`);
	t.true(slow.parts.length < fast.parts.length / 2);
	t.true((await node.metric('http_dropped_frames_total')) > 180);
	t.true((await node.metric('http_queued_frames')) <= 3);
	t.true((await node.metric('queue_memory_bytes')) < 4e6);

	const missed = newest(fast);
	stalled.socket.resume();
	await stalled.next(({jpeg}) => serialOf(jpeg) > missed);
	t.true(stalled.parts.filter(({jpeg}) => serialOf(jpeg) < missed).length <= 3, 'a stalled client has no backlog');
});
