// A node that serves HTTP, and clients that show exactly what it sends.
import {once} from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import sharp from 'sharp';
import {scratch} from '../../rig/scratch.js';
import {until} from '../../rig/until.js';
import {launch, startNode} from '../../rig/vconsole.js';

/** Sends one request, with no header but those given and Host. */
export async function ask(url, {body, ...options} = {}) {
	const request = http.request(url, {agent: false, method: body === undefined ? 'GET' : 'POST', ...options});
	const [response] = await once(request.on('error', () => {}).end(body), 'response');
	const bytes = Buffer.concat(await response.toArray());
	return {status: response.statusCode, headers: response.headers, bytes, text: bytes.toString()};
}

/** Starts a node on a free HTTP port. The options are those of `startNode`. */
export async function startWebNode(t, args = [], options = {}) {
	const node = await startNode(t, ['--http', options.listen ?? '0', ...args], options);
	const [, httpPort] = await until('the address', () => /serving http:\/\/.+:(\d+)\/$/m.exec(node.stderr));
	const url = `http://127.0.0.1:${httpPort}`;
	return Object.assign(node, {
		url,
		httpPort: Number(httpPort),
		ask: (route, requestOptions) => ask(url + route, requestOptions),
		/** Runs a command through the API, and gives its result. */
		async run(line) {
			const {ok, result, error} = JSON.parse((await ask(`${url}/api`, {body: line})).text);
			if (!ok) throw new Error(`${line}: ${error}`);
			return result;
		},
		/** The value of the first series whose name and labels match. */
		async metric(pattern) {
			const lines = (await ask(`${url}/metrics`)).text.split('\n');
			const line = lines.find(each => new RegExp(`^vconsole_${pattern}`).test(each));
			return Number(line?.split(' ').at(-1));
		},
	});
}

/** Options for a node that has a camera, whose every frame is this JPEG with a serial number in a comment. */
export function withCamera(t, jpeg) {
	const file = path.join(scratch(t), 'frame.jpg');
	fs.writeFileSync(file, jpeg);
	return {wrapper: [path.join(import.meta.dirname, '../../rig/bench-camera'), file, '--']};
}

/** The serial number that such a camera gave a frame. */
export const serialOf = jpeg => Number(/ n=(\d{10})/.exec(jpeg.toString('latin1', 0, 64))?.[1]);

/** A JPEG's size as WIDTHxHEIGHT. It throws unless the whole picture decodes. */
export async function sizeOf(jpeg) {
	const {info} = await sharp(jpeg).raw().toBuffer({resolveWithObject: true});
	return `${info.width}x${info.height}`;
}

/** Runs a program to its end, and gives how it went. */
export async function runProgram(t, command, input = '') {
	const running = launch(t, command);
	running.child.stdin.end(input);
	return {status: await running.ended, stdout: running.stdout, stderr: running.stderr};
}

const partHead = /^--boundarydonotcross\r\n((?:[\w-]+: [^\r]*\r\n)+)\r\n/;

/** Reads a stream on a bare socket, and throws on any byte that is out of place. Each part is `{headers, jpeg}`. */
export function openStream(t, {httpPort}, route) {
	const socket = net.connect(httpPort, '127.0.0.1');
	const client = {
		socket,
		head: '',
		parts: [],
		/** Waits for a part that comes after this call and passes the test. */
		async next(test = () => true) {
			const seen = client.parts.length;
			return until(`a part of ${route} with ${test}`, () => client.parts.slice(seen).find(test));
		},
	};
	let pending = Buffer.alloc(0);
	const takePart = () => {
		const start = pending.toString('latin1', 0, 2000);
		if (!start.includes('\r\n\r\n')) return false;
		if (!client.head) {
			client.head = start.slice(0, start.indexOf('\r\n\r\n') + 4);
			pending = pending.subarray(client.head.length);
			return true;
		}

		const [head, lines] = partHead.exec(start);
		const headers = Object.fromEntries(lines.match(/.+/g).map(line => line.split(': ')));
		const end = head.length + Number(headers['Content-Length']);
		if (pending.length < end + 2) return false;
		if (pending.toString('latin1', end - 2, end + 2) !== '\xFF\xD9\r\n') throw new Error('a part has the wrong length');
		client.parts.push({headers, jpeg: pending.subarray(head.length, end)});
		pending = pending.subarray(end + 2);
		return true;
	};

	socket.on('error', () => {}).write(`GET ${route} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
	socket.on('data', chunk => {
		pending = Buffer.concat([pending, chunk]);
		while (takePart());
	});
	t.teardown(() => socket.destroy());
	return client;
}

/** Whether a part is the placeholder. */
export const isPlaceholder = ({headers}) => 'X-Problem' in headers;

/** Whether a part is a real frame. */
export const isLive = part => !isPlaceholder(part);
