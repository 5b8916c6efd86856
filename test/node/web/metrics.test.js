import {testWith} from '../../rig/test-with.js';
import {packagedProgram} from '../../rig/unpacked-packages.js';
import {until} from '../../rig/until.js';
import {isLive, openStream, runProgram, startWebNode} from './web-node.js';

const test = testWith('prometheus');
const promtool = packagedProgram('prometheus', '/usr/bin/promtool');

test('promtool accepts the metrics, which count what flows and keep names as text', async t => {
	const node = await startWebNode(t, ['--name', 'a"} 1\\ \u001B[31m']);
	const check = async () => {
		const {text} = await node.ask('/metrics');
		t.deepEqual(await runProgram(t, [...promtool, 'check', 'metrics'], text), {status: 0, stdout: '', stderr: ''});
		t.notRegex(text, /^(?!#|vconsole_|$)/m);
		return text;
	};

	t.true((await check()).includes(String.raw`vconsole_node_info{name="a\"} 1\\ \\x1b[31m"`));
	t.is(await node.metric('device_state.*"closed"'), 1);

	await node.run(`start-ingest 5 test:ball 127.0.0.1 ${node.port} mjpeg 160 120`);
	const client = openStream(t, node, '/stream?stream=5');
	await until('frames', () => client.parts.filter(isLive).length >= 5);
	await node.ask('/missing');
	const text = await check();
	const leg = `{stream="5",kind="ingest",from="test:ball",to="127.0.0.1:${node.port}"}`;
	for (const name of ['bytes_total', 'dropped_frames_total', 'queued_frames', 'queued_bytes', 'reconnects_total']) {
		t.true(text.includes(`vconsole_stream_${name}${leg} `), name);
	}

	t.true((await node.metric('stream_frames_total{stream="5",kind="incoming",from="127.0.0.1"')) > 0);
	t.is(await node.metric('stream_up.*ingest'), 1);
	t.is(await node.metric('device_state.*"streaming"'), 1);
	t.is(await node.metric('http_refusals_total{code="404"'), 1);
	t.is(await node.metric('http_clients'), 1);

	client.socket.destroy();
	await until('the client to go', async () => (await node.metric('http_clients')) === 0);
	t.true((await node.metric('http_frames_total')) >= client.parts.length, 'a counter outlives its client');
});
