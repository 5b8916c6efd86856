import {once} from 'node:events';
import test from 'ava';
import {until} from '../rig/until.js';
import {freePort, residentBytes, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, request, str8, u16, u32} from '../rig/wire.js';

test.serial('a connection past the limit is closed at once, and the log names the setting', async t => {
	const node = await startNode(t, [], {config: '[transport]\nmax_connections = 2'});
	const [first] = [await connectRaw(t, node.port), await connectRaw(t, node.port)];
	await once((await connectRaw(t, node.port)).socket, 'close');
	await until('the log', () => node.stderr.includes('transport.max_connections'));
	t.is((await first.ask(3)).status, 0);
});

test.serial('messages that are announced and never sent take no memory, and time out', async t => {
	const node = await startNode(t, [], {config: '[transport]\nmessage_timeout_ms = 2000'});
	const before = residentBytes(node.child.pid);
	const senders = await Promise.all(Array.from({length: 100}, () => connectRaw(t, node.port)));
	for (const {socket} of senders) socket.write(Buffer.concat([u16(1), u32(60e6), Buffer.alloc(100)]));
	t.is((await (await connectRaw(t, node.port)).ask(3)).status, 0);
	t.true(residentBytes(node.child.pid) - before < 40e6);
	await until('all to be closed', () => senders.every(({socket}) => socket.destroyed));
	await until('the log', () => node.stderr.includes('half sent'));
});

test.serial('a caller that never reads its replies is closed', async t => {
	const node = await startNode(t);
	const {socket} = await connectRaw(t, node.port);
	socket.pause();
	const batch = Buffer.concat(Array.from({length: 2000}, () => request(1, 4, u16(0))));
	const askMore = () => {
		if (!socket.writableNeedDrain) socket.write(batch);
		return node.stderr.includes('replies are unread');
	};

	await until('the refusal', askMore, 60_000);
	t.is((await (await connectRaw(t, node.port)).ask(3)).status, 0);
});

test.serial('streams and outputs past their limits are refused by name', async t => {
	const [shell, port] = [startShell(t, [], {config: '[limits]\nstreams = 2\noutputs = 3'}), await freePort()];
	for (const id of [1, 2]) await shell.run(`start-record ${id}`);
	t.regex((await shell.attempt('start-record 3')).error, /limits\.streams/);
	await shell.run(`start-relay 1 127.0.0.1 ${port}`);
	t.regex((await shell.attempt(`start-relay 2 127.0.0.1 ${port}`)).error, /limits\.outputs/);
	await shell.run('stop-record 2');
	await shell.run('start-record 3');
});

test.serial("the owner's commands are refused over TCP", async t => {
	const raw = await connectRaw(t, (await startNode(t)).port);
	for (const command of [0x130, 0x131, 0x132, 0x133, 0x134]) t.is((await raw.ask(command, u16(1), str8(''))).status, 1);
	t.is((await raw.ask(3)).status, 0);
});
