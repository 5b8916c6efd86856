import test from 'ava';
import {until} from '../rig/until.js';
import {startNode} from '../rig/vconsole.js';

/** The capture times, in seconds, of the first parts of an MJPEG stream. Placeholders are left out. */
async function captureTimes(url, count) {
	let text = '';
	for await (const chunk of (await fetch(url)).body) {
		text += Buffer.from(chunk).toString('latin1');
		const heads = text.match(/--boundarydonotcross\r\n(.+\r\n)+\r\n/g) ?? [];
		const times = heads.filter(head => !head.includes('X-Problem')).map(head => /X-Timestamp: (.+)/.exec(head)[1]);
		if (times.length >= count) return times.slice(0, count).map(Number);
	}

	throw new Error(`The stream ended: ${text.slice(0, 200)}`);
}

test('fps= limits the rate of an HTTP stream, whether it is converted or not', async t => {
	const node = await startNode(t, ['--http', '0']);
	const [, site] = await until('the address', () => /serving (http:\S+)/.exec(node.stderr));
	const [fps, count] = [3, 7];
	const check = async query => {
		const times = await captureTimes(`${site}stream?source=test:ball&${query}`, count);
		// The first gap may be short.
		t.true(times.at(-1) - times[0] >= (count - 2) / fps, `${query} gave frames at ${times}`);
	};

	await Promise.all([check(`fps=${fps}`), check(`fps=${fps}&width=160`)]);
});
