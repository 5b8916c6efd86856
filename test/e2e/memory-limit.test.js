import test from 'ava';
import {until} from '../rig/until.js';
import {freePort, startShell} from '../rig/vconsole.js';
import {connectRaw, startReceiver, videoFrame} from '../rig/wire.js';

const numbers = (from, to) => Array.from({length: to - from}, (_, index) => from + index);

test('queues together hold no more than limits.memory, and the fullest loses its oldest frames', async t => {
	const [shell, port] = [startShell(t, [], {config: '[limits]\nmemory = 1M'}), await freePort()];
	const sender = await connectRaw(t, (await shell.run('status')).port);
	// Ten frames fit.
	const queue = async (id, count) => {
		await shell.run(`start-relay ${id} 127.0.0.1 ${port} complete`);
		for (const number of numbers(0, count)) await sender.send(videoFrame(id, Buffer.alloc(100_000, number)));
		const isSettled = ({queuedFrames, drops}) => queuedFrames + drops === count;
		return shell.flow('local', flow => flow.kind === 'relay' && flow.streamId === id && isSettled(flow));
	};

	await queue(1, 3);
	t.like(await queue(2, 30), {queuedBytes: 700_000, drops: 23});

	const receiver = await startReceiver(t, {port});
	const framesOf = id => receiver.frames.filter(({streamId}) => streamId === id).map(({data}) => data[0]);
	await until('both backlogs', () => framesOf(1).includes(2) && framesOf(2).includes(29));
	t.deepEqual([framesOf(1), framesOf(2)], [numbers(0, 3), numbers(23, 30)]);
});
