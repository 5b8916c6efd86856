// HTTP routes, their headers, the API and the metrics.
import {once} from 'node:events';
import http from 'node:http';
import test from 'ava';
import {isLive, openStream, sizeOf, startWebNode} from '../node/web/web-node.js';
import {until} from '../rig/until.js';
import {startReceiver} from '../rig/wire.js';
import {asSet, flowsOf, linesOf, sideBySide, steady} from './compare.js';

const start = (t, {cli}, config = '') =>
	startWebNode(t, ['--name', 'box:0'], {cli, config: `[http]\nsource = test:bars\n${config}`});

/** Headers by their lower-case names. Lists may grow, and the page's own policy is the page's business. */
function steadyHeaders(headers) {
	const steadyValue = (name, value) => {
		if (/^(date|etag|content-length|content-security-policy|x-problem)$/.test(name)) return true;
		if (name === 'x-timestamp') return /^\d{10}\.\d+$/.test(value);
		return /^(allow|vary|access-control-allow-(methods|headers))$/.test(name) ? asSet(value.split(/, */)) : value;
	};

	const entries = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
	return Object.fromEntries(entries.map(([name, value]) => [name, steadyValue(name, value)]));
}

async function answer(node, route, options) {
	const {status, headers, bytes, text} = await node.ask(route, options);
	const observed = {status, headers: steadyHeaders(headers)};
	if (text && /json/.test(headers['content-type'])) observed.json = steady(JSON.parse(text), {HOME: node.home});
	if (text && /jpeg/.test(headers['content-type'])) observed.size = await sizeOf(bytes);
	if (observed.json?.version) observed.json.version = typeof observed.json.version;
	return observed;
}

async function answers(node, requests) {
	const observed = {};
	for (const [route, options] of requests)
		observed[`${route} ${JSON.stringify(options ?? {})}`] = await answer(node, route, options);
	return observed;
}

sideBySide(test.serial, 'routes answer with their statuses, headers and bodies', async (t, version) => {
	const node = await start(t, version);
	await node.run('start-ingest 1 test:ball @local mjpeg 64 48');
	return answers(node, [
		['/'],
		['/health'],
		['/health', {method: 'HEAD'}],
		['/metrics'],
		['/snapshot'],
		['/?action=snapshot&width=320'],
		['/webcam/?action=snapshot&height=90&quality=50'],
		['/snapshot?source=test:grid&width=160'],
		['/snapshot?stream=1&node=local'],
		['/snapshot?quality=101'],
		['/snapshot', {body: ''}],
		['/no-such-route'],
		['/api'],
		['/api', {method: 'OPTIONS'}],
		['/api', {body: 'set-control test contrast 9'}],
		['/api', {body: '{"command": "get-control test contrast"}'}],
		['/api', {body: '{"command": ["get-control", "Test signal", "contrast"]}'}],
		['/api', {body: 'stop-ingest 9'}],
		['/api', {body: '{"command": 1}'}],
	]);
});

sideBySide(test.serial, 'the password, hosts and origins let in and keep out', async (t, version) => {
	const node = await start(t, version, 'password = sesame\nhosts = cam.example\norigins = http://printer.example');
	const auth = 'any:sesame';
	const preflight = {Origin: 'http://printer.example', 'Access-Control-Request-Method': 'POST'};
	return answers(node, [
		['/health'],
		['/health', {auth}],
		['/health', {auth, headers: {Host: 'cam.example'}}],
		['/health', {auth, headers: {Host: 'other.example'}}],
		['/api', {method: 'OPTIONS', headers: preflight}],
		['/api', {auth, body: 'streams', headers: {Origin: 'http://printer.example'}}],
		['/api', {auth, body: 'streams', headers: {Origin: 'http://other.example'}}],
	]);
});

sideBySide(test.serial, 'streams come as multipart JPEGs', async (t, version) => {
	const node = await start(t, version);
	const observed = {};
	for (const [route, isWanted] of [
		['/stream?width=160&fps=10', isLive],
		['/?action=stream&width=96', isLive],
		['/api/pictures?of=width%3D64', isLive],
		['/stream?stream=9', part => !isLive(part)],
	]) {
		const client = openStream(t, node, route);
		const {headers, jpeg} = await client.next(isWanted);
		client.socket.destroy();
		const [status, ...head] = client.head.trim().split('\r\n');
		const response = steadyHeaders(Object.fromEntries(head.map(line => line.split(': '))));
		observed[route] = {status, response, part: steadyHeaders(headers), size: await sizeOf(jpeg)};
	}

	return observed;
});

sideBySide(test.serial, '/api/events tells of nodes, devices, streams and controls', async (t, version) => {
	const node = await start(t, version);
	await node.run('start-ingest 1 test:ball @local mjpeg 64 48');
	await node.run('wait-frames 1 2 30');
	const request = http.get(`${node.url}/api/events`).on('error', () => {});
	t.teardown(() => request.destroy());
	const [response] = await once(request, 'response');
	let text = '';
	response.on('error', () => {}).on('data', chunk => (text += chunk));
	const latest = name => JSON.parse([...text.matchAll(`event: ${name}\ndata: (.*)\n\n`)].at(-1)?.[1] ?? null);
	await until('the state', () => latest('devices')?.devices.length && latest('streams')?.streams.length === 2);
	await node.run('set-control test contrast 9');
	await until('the change', () => latest('controls'));
	const [nodes, devices, streams, controls] = steady(['nodes', 'devices', 'streams', 'controls'].map(latest));
	streams.streams = flowsOf(streams.streams);
	return {headers: steadyHeaders(response.headers), nodes, devices, streams, controls};
});

sideBySide(test.serial, 'metrics have their names, types and labels', async (t, version) => {
	const [node, receiver] = [await start(t, version), await startReceiver(t)];
	await node.run('start-ingest 1 test:ball @local mjpeg 64 48');
	await node.run(`start-relay 1 127.0.0.1 ${receiver.port}`);
	await node.run('start-record 1');
	await node.ask('/no-such-route');
	for (const kind of ['incoming', 'ingest', 'relay', 'record'])
		await until(`frames for ${kind}`, () => node.metric(`stream_frames_total.*kind="${kind}"`));

	const lines = steady(linesOf((await node.ask('/metrics')).text), {RECEIVER: receiver.port});
	const series = {};
	for (const line of lines.filter(each => !each.startsWith('#'))) {
		const labels = Object.fromEntries([...line.matchAll(/(\w+)="([^"]*)"/g)].map(([, name, value]) => [name, value]));
		// A recording's file name would start a new series with each file, so `to` need not hold it.
		if (labels.kind === 'record') labels.to &&= '';
		labels.version &&= 'VERSION';
		series[[/^\w+/.exec(line), labels.kind, labels.id, labels.state].join(' ')] = labels;
	}

	return {types: asSet(lines.filter(line => line.startsWith('# TYPE'))), series};
});
