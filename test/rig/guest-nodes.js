// The product inside the camera-vm guest. Starting a process there takes seconds, so steps share these.
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {eventually} from './guest-devices.js';
import {sharedFixture} from './shared-fixtures.js';
import {startShell, startVconsole} from './vconsole.js';

const isRunning = ({child}) => child.exitCode === null && child.signalCode === null;

/** Starts `vconsole node` with vconsole.js's options, and gives it the time that the guest needs. */
export async function startGuestNode(step, args = [], options = {}) {
	const node = startVconsole(step, ['node', ...args], options);
	const portOf = () => /^listening on port (\d+)$/m.exec(node.stdout)?.[1];
	await eventually(
		() => `the node: ${node.stderr}`,
		() => portOf() || !isRunning(node),
	);
	const port = portOf();
	if (!port) throw new Error(`The node ended with status ${await node.ended}: ${node.stderr}`);
	return Object.assign(node, {port: Number(port), address: `127.0.0.1:${port}`});
}

const disguiseFile = '/tmp/disguise.json';

/** Sets the traits that disguise-vivid.js gives the `single`- and `multi`-planar devices of `box`. */
export function disguise(traits) {
	fs.writeFileSync(`${disguiseFile}.new`, JSON.stringify(traits));
	fs.renameSync(`${disguiseFile}.new`, disguiseFile);
}

/** The options of a node that sees vivid in its disguise. */
export const disguised = {
	env: {NODE_OPTIONS: `--import=${path.join(import.meta.dirname, 'disguise-vivid.js')}`, DISGUISE_FILE: disguiseFile},
	cli: path.join(import.meta.dirname, 'unbundled-cli.js'),
};

/** Connects a script to a node. One that has only just started may answer later than a script waits. */
export async function connect(shell, node) {
	let outcome;
	await eventually(
		() => `the script to connect: ${outcome.error}`,
		async () => {
			if (!isRunning(shell)) throw new Error(`The script ended: ${shell.stderr}`);
			outcome = await shell.attempt(`connect ${node.address}`);
			return outcome.ok;
		},
	);
}

async function startAll(fixture) {
	disguise({});
	const shell = startShell(fixture);
	const [box, desk] = await Promise.all([startGuestNode(fixture, [], disguised), startGuestNode(fixture)]);
	await connect(shell, box);
	return {box, desk, shell};
}

/** Two nodes, and a script that is connected to `box`. */
export const guestNodes = sharedFixture(startAll, all => Object.values(all).every(isRunning));

/** Waits for a stream's leg on a node to pass a test, and gives it. */
export async function flowOf(shell, node, streamId, test) {
	let flow;
	return eventually(
		() => `${test} of ${JSON.stringify(flow)}`,
		async () => {
			flow = (await shell.run(`@${node.address} streams`)).streams.find(each => each.streamId === streamId);
			return flow && test(flow) && flow;
		},
	);
}

/** Starts an ingest on the shell's node, until the step ends or the function it gives is called. */
export async function ingest(step, shell, streamId, ...words) {
	await shell.run(`start-ingest ${streamId} ${words.join(' ')}`);
	const stop = async () => void (await shell.attempt(`stop-ingest ${streamId}`));
	step.teardown(stop);
	return stop;
}

/** A receiver that knows only the framing. `messages` holds the frames as Buffers, and stream events by name. */
export async function plainReceiver(step) {
	const receiver = {messages: [], connections: 0};
	const server = net.createServer(socket => {
		receiver.connections++;
		let pending = Buffer.alloc(0);
		socket.on('error', () => {});
		socket.on('data', chunk => {
			pending = Buffer.concat([pending, chunk]);
			while (pending.length >= 6 && pending.length >= 6 + pending.readUInt32LE(2)) {
				const [type, end] = [pending.readUInt16LE(), 6 + pending.readUInt32LE(2)];
				if (type === 1) receiver.messages.push(pending.subarray(8, end));
				if (type === 4) receiver.messages.push(['INTERRUPTED', 'RESUMED'][pending[8] - 1]);
				pending = pending.subarray(end);
			}
		});
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	step.teardown(() => void server.close());
	return Object.assign(receiver, {
		destination: `127.0.0.1 ${server.address().port}`,
		/** Waits for this many frames after those that have come, and gives them. */
		async frames(count) {
			const start = receiver.messages.length;
			const since = () => receiver.messages.slice(start).filter(message => Buffer.isBuffer(message));
			await eventually(`${count} frames`, () => since().length >= count);
			return since();
		},
	});
}
