// Each time runs from before the command, so a busy machine can only make it longer.
import {once} from 'node:events';
import net from 'node:net';
import test from 'ava';
import {until} from '../rig/until.js';
import {startShell} from '../rig/vconsole.js';
import {readMessages, response} from '../rig/wire.js';

const tries = 6;
/** Half a second between tries, but for the first repair, which is made at once. */
const leastMs = (tries - 2) * 450;

/** How long an ingest takes for its tries at a server. `serve(socket, count)` calls `count` for each that it sees. */
async function timeOfTries(t, serve) {
	let count = 0;
	const server = net.createServer(socket => serve(socket, () => count++));
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => server.close());
	const shell = startShell(t);
	await shell.run('status');
	const started = performance.now();
	await shell.run(`start-ingest 1 test:bars 127.0.0.1 ${server.address().port} mjpeg 160 120`);
	await until(`${tries} tries`, () => count >= tries, 60_000);
	return performance.now() - started;
}

test.serial('a receiver that refuses a stream is asked again, with a pause between tries', async t => {
	const ms = await timeOfTries(t, (socket, count) =>
		readMessages(socket, (type, payload) => {
			if (type !== 2 || payload.readUInt16LE(2) !== 1) return;
			count();
			socket.write(response(payload.readUInt16LE(), 1));
		}),
	);
	t.true(ms >= leastMs, `${tries} tries in ${ms} ms`);
});

test.serial('a receiver that hangs up is dialled again, with a pause between tries', async t => {
	const ms = await timeOfTries(t, (socket, count) => {
		count();
		socket.destroy();
	});
	t.true(ms >= leastMs, `${tries} tries in ${ms} ms`);
});
