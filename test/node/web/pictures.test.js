import fs from 'node:fs';
import path from 'node:path';
import {encodedGradient, withoutHuffmanTables} from '../../rig/pictures.js';
import {scratch} from '../../rig/scratch.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {descriptorCount, freePort, startNode} from '../../rig/vconsole.js';
import {isLive, isPlaceholder, openStream, runProgram, serialOf, sizeOf, startWebNode, withCamera} from './web-node.js';

const test = testWith('ffmpeg', 'curl', 'gcc', 'libc6-dev');

const usbFrame = () =>
	withoutHuffmanTables(encodedGradient({width: 320, height: 240}, '-c:v mjpeg -huffman default -f mjpeg'));
const problemOf = ({headers}) => decodeURIComponent(headers['X-Problem']);

test('ffmpeg and curl read the routes of ustreamer and mjpg-streamer', async t => {
	const node = await startWebNode(t);
	for (const route of ['/stream', '/?action=stream']) {
		const command = ['ffmpeg', '-v', 'warning', '-i', node.url + route, '-frames:v', '5', '-f', 'framemd5', '-'];
		const {status, stdout, stderr} = await runProgram(t, command);
		t.is(status, 0, stderr);
		t.regex(stdout, /1280x720/);
		t.is(new Set(stdout.match(/[\da-f]{32}$/gm)).size, 5, 'the picture moves');
	}

	const file = path.join(scratch(t), 'snapshot.jpg');
	for (const route of ['/snapshot', '/?action=snapshot&timestamp=1', '/webcam/?action=snapshot_0?17', '/snapshot?17']) {
		const {stdout} = await runProgram(t, ['curl', '-s', '-o', file, '-w', '%{content_type}', node.url + route]);
		t.is(stdout, 'image/jpeg', route);
		t.is(await sizeOf(fs.readFileSync(file)), '1280x720');
	}

	t.is(await sizeOf((await node.ask('/snapshot?source=test:ball&width=320&quality=30')).bytes), '320x180');
	t.like(await node.ask('/stream', {method: 'HEAD'}), {status: 200, text: ''});
});

for (const [how, env] of [
	['', {}],
	[", also without Node's private socket handle", {VCONSOLE_NO_RAW_SOCKETS: '1'}],
]) {
	test(`a camera runs only while it has clients, and its frames get Huffman tables${how}`, async t => {
		const frame = usbFrame();
		const node = await startWebNode(t, [], {...withCamera(t, frame), env, config: '[http]\nlinger_ms = 0'});
		const isIn = state => node.metric(`device_state.*video90.*"${state}"`);
		t.is(await isIn('closed'), 1);

		const askedAt = Date.now();
		const clients = ['/stream?key=1', '/stream?source=/dev/video90'].map(route => openStream(t, node, route));
		for (const client of clients) {
			const {headers, jpeg} = await client.next(isLive);
			t.regex(client.head, /^Content-Type: multipart\/x-mixed-replace;boundary=boundarydonotcross\r$/m);
			t.notRegex(client.head, /chunked/);
			t.deepEqual(Object.keys(headers), ['Content-Type', 'Content-Length', 'X-Timestamp']);
			t.true(headers['X-Timestamp'] * 1000 > askedAt - 100 && headers['X-Timestamp'] * 1000 < Date.now() + 100);
			t.true(jpeg.includes(Buffer.from([0xff, 0xc4])));
			t.deepEqual(jpeg.subarray(-500), frame.subarray(-500), 'it was not encoded anew');
			t.is(await sizeOf(jpeg), '320x240');
		}

		t.is(await isIn('streaming'), 1);
		for (const {socket} of clients) socket.destroy();
		await until('the camera to close', () => isIn('closed'));
		t.is(node.stderr.match(/camera-on/g).length, 1);
	});
}

test('a snapshot is past the warm-up and newer than the request, and polling does not restart the camera', async t => {
	const node = await startWebNode(t, [], {...withCamera(t, usbFrame()), config: '[http]\nlinger_ms = 60000'});
	const serials = [];
	for (let count = 0; count < 4; count++) serials.push(serialOf((await node.ask('/snapshot')).bytes));
	t.true(serials[0] >= 20, `frame ${serials[0]} is within the first 0.7 s`);
	t.true(serials.slice(1).every((serial, place) => serial > serials[place]));
	t.is(await node.metric('device_state.*video90.*"streaming"'), 1);
});

test('a stream shows a placeholder of its own size while its sender is away, and a snapshot says why', async t => {
	const node = await startWebNode(t);
	const client = openStream(t, node, '/stream?stream=7');
	const [first, snapshot] = await Promise.all([client.next(), node.ask('/snapshot?stream=7')]);
	t.is(problemOf(first), 'nothing sends stream 7 to this node');
	t.is(snapshot.status, 503);
	t.regex(snapshot.text, /nothing sends stream 7/);

	await node.run(`start-ingest 7 test:grid 127.0.0.1 ${node.port} qoi 160 120`);
	t.is(await sizeOf((await client.next(isLive)).jpeg), '160x120');
	await node.run('stop-ingest 7');
	t.is(await sizeOf((await client.next(isPlaceholder)).jpeg), '160x120');
});

test("clients share one copy of another node's frames, and outlast its restart", async t => {
	const args = ['--name', 'door:0', '--port', String(await freePort())];
	const camera = withCamera(t, usbFrame());
	const door = await startNode(t, args, camera);
	const node = await startWebNode(t, ['--peer', door.address]);
	const clients = [1, 2, 3].map(() => openStream(t, node, '/stream?node=door'));
	for (const client of clients) t.is(await sizeOf((await client.next(isLive)).jpeg), '320x240');
	const {resources} = await node.run('@door status');
	t.is(resources.filter(({name}) => name.startsWith('source ')).length, 1);
	t.is(await sizeOf((await node.ask(`/snapshot?node=${door.address}&source=test:ramp`)).bytes), '1280x720');
	t.like(await node.ask('/stream?node=door&source=test:plaid'), {status: 400});

	await door.kill();
	t.regex(problemOf(await clients[0].next(isPlaceholder)), /door:0|cannot connect/);
	await startNode(t, args, camera);
	for (const client of clients) t.is(await sizeOf((await client.next(isLive)).jpeg), '320x240');
});

test('one response carries several pictures, and a bad one does not stop the rest', async t => {
	const node = await startWebNode(t);
	const query = new URLSearchParams(['width=64', 'source=nonsense', 'width=128'].map(each => ['of', each]));
	const client = openStream(t, node, `/api/pictures?${query}`);
	const picture = place => client.next(({headers}) => headers['X-Picture'] === String(place));
	t.regex(problemOf(await picture(1)), /"nonsense" is not a source/);
	t.is(await sizeOf((await picture(0)).jpeg), '64x36');
	t.is(await sizeOf((await picture(2)).jpeg), '128x72');
});

test('a request for what cannot be shown is told why', async t => {
	const node = await startWebNode(t, [], {config: '[http]\nsource = test:plaid'});
	const cases = [
		['/stream', 400, /test:plaid is not a test pattern/],
		['/stream?stream=65536', 400, /^stream must be/],
		['/stream?stream=1&source=test:bars', 400, /not both/],
		['/snapshot?quality=best', 400, /^quality must be/],
		['/?action=stream_1', 404, /no camera 1/],
		[`/snapshot?source=file:${import.meta.filename}`, 400, /outside the node's media directory/],
		[`/snapshot?source=${import.meta.filename}`, 400, /not a video device/],
		[`/snapshot?node=127.0.0.1:${await freePort()}`, 404, /cannot connect/],
		['/video', 404, /There are \/, \/stream/],
	];
	for (const [route, status, reason] of cases) {
		const response = await node.ask(route);
		t.is(response.status, status, route);
		t.regex(response.text, reason);
	}
});

test('clients that leave at any moment leave nothing behind, and those that stay do not hold up a stop', async t => {
	const node = await startWebNode(t, [], {...withCamera(t, usbFrame()), config: '[http]\nlinger_ms = 0'});
	const isIdle = async () =>
		(await node.metric('http_clients')) === 0 && node.metric('device_state.*video90.*"closed"');
	const comeAndGo = async () => {
		const routes = ['/stream', '/snapshot', '/api/events', '/api/pictures?of=&of=stream%3D1'];
		for (const route of routes) {
			for (let count = 0; count < 10; count++) {
				const {socket} = openStream(t, node, route);
				socket.removeAllListeners('data');
				// The second request waits behind the first for ever.
				socket.write(`GET ${route} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
				setTimeout(() => socket.destroy(), count * 20);
			}
		}

		const last = openStream(t, node, '/stream');
		await last.next(isLive);
		last.socket.destroy();
		await until('the node to be idle', isIdle);
	};

	await comeAndGo();
	const before = descriptorCount(node.child.pid);
	await comeAndGo();
	await until('its descriptors to close', () => descriptorCount(node.child.pid) <= before);
	t.deepEqual((await node.run('status')).resources, []);

	await openStream(t, node, '/stream').next(isLive);
	t.is(await node.kill('SIGTERM'), 0);
	t.notRegex(node.stderr, /warning/i);
});

test("serving a node's own stream loads neither prom-client nor sharp, and no HTTP is loaded unasked", async t => {
	const directory = scratch(t);
	const log = path.join(directory, 'modules');
	const asModule = code => `data:text/javascript,${encodeURIComponent(code)}`;
	const hooks = `import fs from 'node:fs';
		export const load = (url, context, next) => (fs.appendFileSync(${JSON.stringify(log)}, url + '\\n'), next(url, context));`;
	const preload = path.join(directory, 'preload.mjs');
	fs.writeFileSync(preload, `(await import('node:module')).register(${JSON.stringify(asModule(hooks))});`);
	const options = {...withCamera(t, usbFrame()), env: {NODE_OPTIONS: `--import ${preload}`}};
	const loaded = () => fs.readFileSync(log, 'utf8');

	await (await startNode(t, [], options)).kill();
	t.notRegex(loaded(), /^node:http$/m);
	await openStream(t, await startWebNode(t, [], options), '/stream').next(isLive);
	t.regex(loaded(), /^node:http$/m);
	t.notRegex(loaded(), /prom-client|node_modules\/sharp/);
});
