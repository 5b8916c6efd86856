import test from 'ava';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, startReceiver, str8, u8, u16, u32} from '../rig/wire.js';

const contrast = 0x98_0901;

test.serial('a node with --read-only refuses every change that another console asks for, and can be read', async t => {
	const [shell, node, {port}] = [startShell(t), await startNode(t, ['--read-only']), await startReceiver(t)];
	await shell.run(`connect ${node.address}`);
	const before = await shell.run('get-control test contrast');
	for (const line of [
		'set-control test contrast 7',
		`start-ingest 1 test:bars 127.0.0.1 ${port}`,
		`start-ingest 1 test:bars 127.0.0.1 ${port} quality=50`,
		'stop-ingest 1',
		`start-relay 1 127.0.0.1 ${port}`,
		`stop-relay 1 127.0.0.1 ${port}`,
		'start-record 1',
		'stop-record 1',
		'start-display 1',
		'stop-display 1',
		'start-output 1 wall',
		'stop-output 1 wall',
	]) {
		t.regex((await shell.attempt(line)).error ?? 'it was done', /--read-only/, line);
	}

	t.deepEqual(await shell.run('get-control test contrast'), before);
	t.deepEqual((await shell.run('streams')).streams, []);
});

test.serial('a node with --read-only answers ERROR to the base commands that change it', async t => {
	const [node, receiver] = [await startNode(t, ['--read-only']), await startReceiver(t)];
	const raw = await connectRaw(t, node.port);
	const getContrast = () => raw.ask(5, u16(0), u32(contrast));
	const before = await getContrast();
	const changes = {
		SET_CONTROL: [6, u16(0), u32(contrast), u32(7)],
		START_INGEST: [8, ...[1, 0, 0, 0, 0, 0, receiver.port, 1].map(u16), str8('test:bars'), str8('127.0.0.1')],
		STOP_INGEST: [9, u16(1)],
		START_DISPLAY: [10, ...[1, 0, 0, 0, 0].map(u16), u8(0), u8(0)],
		STOP_DISPLAY: [11, u16(1)],
	};
	for (const [name, request] of Object.entries(changes)) t.is((await raw.ask(...request)).status, 1, name);
	t.deepEqual(await getContrast(), before);
});
