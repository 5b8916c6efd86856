import {once} from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import test from 'ava';
import {until} from '../../rig/until.js';
import {runVconsole, startNode} from '../../rig/vconsole.js';
import {startWebNode} from './web-node.js';

test.serial('a command is text or JSON, and is answered as --json answers it', async t => {
	const node = await startWebNode(t);
	const {stdout} = await runVconsole(t, ['--json'], 'get-control "Test signal" contrast\nget-control 0 focus');
	const [worked, failed] = stdout.split(/(?<=\n)/);
	const line = 'get-control "Test signal" contrast';
	const bodies = [
		line,
		`\uFEFF${line}\r\n`,
		Buffer.from(`\uFEFF${JSON.stringify({command: line})}`, 'utf16le'),
		JSON.stringify({command: ['@local', 'get-control', 'Test signal', 0x98_0901]}),
	];
	for (const body of bodies) t.like(await node.ask('/api', {body}), {status: 200, text: worked});
	t.like(await node.ask('/api', {body: 'get-control 0 focus'}), {status: 422, text: failed});
});

test.serial('a body that is not one command is refused, and nothing is run', async t => {
	const node = await startWebNode(t);
	const cases = [
		['', /holds no command/],
		['{"command": ', /not JSON/],
		['{"command": [null]}', /a line, or a list of words/],
		['["set-control", 0, "contrast", 1]', /not a field/],
		['{"command": "set-control 0 contrast 1", "node": "door"}', /"node" is not a field/],
		['set-control 0 contrast 1\nstreams', /several lines/],
	];
	for (const [body, reason] of cases) {
		const {status, text} = await node.ask('/api', {body});
		t.is(status, 400, body);
		t.regex(JSON.parse(text).error, reason);
	}

	t.like(await node.run('get-control 0 contrast'), {value: 128});
});

test.serial("the API has a peer's rights, and honours --read-only", async t => {
	const node = await startWebNode(t);
	const outside = path.join(node.home, 'outside.jpg');
	for (const line of [
		`snapshot test:bars ${outside}`,
		'save-controls 0 ../x',
		`start-ingest 1 file:${outside} @local`,
	]) {
		await t.throwsAsync(node.run(line), {message: /outside the node's media directory/});
	}

	t.false(fs.existsSync(outside));
	const {file} = await node.run('snapshot test:bars inside.jpg');
	t.is(file, path.join(node.mediaDirectory, 'inside.jpg'));
	await t.throwsAsync(node.run('detach'));
	await node.run('quit');
	t.like(JSON.parse((await node.ask('/health')).text), {ok: true});

	const readOnly = await startWebNode(t, ['--read-only']);
	await t.throwsAsync(readOnly.run('set-control 0 contrast 1'), {message: /read-only/});
});

test.serial('a command ends when its client leaves', async t => {
	const node = await startWebNode(t, [], {config: '[http]\nmax_clients = 1'});
	const request = http.request(`${node.url}/api`, {method: 'POST'}).on('error', () => {});
	request.end('sleep 600');
	await until('the command', () => node.metric('http_clients'));
	request.destroy();
	await until('its end', async () => (await node.metric('http_clients')) === 0);
	t.deepEqual(await node.run('streams'), {streams: []});
});

test.serial("another node's devices, streams, controls and loss are pushed", async t => {
	const door = await startNode(t, ['--name', 'door:0']);
	const node = await startWebNode(t, ['--peer', door.address]);
	const request = http.get(`${node.url}/api/events`).on('error', () => {});
	t.teardown(() => request.destroy());
	const [response] = await once(request, 'response');
	let text = '';
	response.on('error', () => {});
	response.setEncoding('utf8').on('data', more => (text += more));
	const pushed = (name, check) =>
		until(
			() => `${name} with ${check} in ${text}`,
			() =>
				[...text.matchAll(new RegExp(`^event: ${name}\ndata: (.*)\n`, 'gm'))]
					.map(([, json]) => JSON.parse(json))
					.find(check),
		);

	await pushed('devices', ({node: word, devices}) => word === 'door:0' && devices.some(({id}) => id === 'test'));
	await node.run('@door start-ingest 3 test:bars @local mjpeg 160 120');
	const {streams} = await pushed('streams', each => each.node === 'door:0' && each.streams[0]?.fps > 0);
	t.like(streams[0], {streamId: 3, kind: 'ingest', state: 'live'});
	await runVconsole(t, [], `@${door.address} set-control 0 contrast 5`);
	t.deepEqual(await pushed('controls', () => true), {node: 'door:0', deviceId: 'test'});
	await door.kill();
	await pushed('nodes', ({nodes}) => nodes[1].status === 'lost');
});

test('a node on this machine does not take an HTTP client for a local program', async t => {
	const [web, other] = [await startWebNode(t), await startNode(t)];
	const body = `@${other.address} start-ingest 1 screen:0 127.0.0.1 9`;
	const {error} = await (await fetch(new URL('/api', web.url), {method: 'POST', body})).json();
	t.regex(error, /display\.share_screen/);
});

test('a client replaces no file, writes none under --read-only, and cannot tell which exist elsewhere', async t => {
	const [web, readOnly] = [await startWebNode(t), await startWebNode(t, ['--read-only'])];
	const {file} = await web.run('snapshot test:bars kept.jpg');
	const before = fs.readFileSync(file);
	t.regex((await web.ask('/api', {body: 'save-controls test kept.jpg'})).text, /no file is replaced/);
	t.deepEqual(fs.readFileSync(file), before);
	for (const body of ['save-controls test', 'snapshot test:bars new.jpg'])
		t.regex((await readOnly.ask('/api', {body})).text, /--read-only/);
	for (const source of ['/etc/passwd', '/etc/nothing', '/etc/passwd/x', '/dev/../etc/nothing']) {
		t.like(await web.ask(`/snapshot?source=${source}`), {
			status: 400,
			text: `${source} is not a video device. enum-devices lists those that are\n`,
		});
	}

	t.is((await web.ask('/snapshot?source=screen:0')).status, 403);
});
