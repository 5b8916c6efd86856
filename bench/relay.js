// Relaying beside socat and GStreamer, the cost of a key, and many streams at once.
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import {createNetwork} from '../test/rig/network.js';
import {until} from '../test/rig/until.js';
import {freePort, launch, runVconsole, startNode, startShell} from '../test/rig/vconsole.js';
import {videoFrame} from '../test/rig/wire.js';
import {camera, compare, pictureFile, printTable, startDrain, usage, verdict} from './rig.js';

const fps = 30;

/** Sends this many streams of one frame to a port, evenly spread in time. */
async function feed(t, port, frame, streams) {
	const connect = async () => {
		const attempt = net.connect(port, '127.0.0.1');
		return once(attempt, 'connect').then(
			() => attempt,
			() => undefined,
		);
	};

	const socket = (await until('the relay', connect)).setNoDelay().on('error', () => {});
	const messages = Array.from({length: streams}, (_, id) => videoFrame(id, frame));
	const start = performance.now();
	let sent = 0;
	const timer = setInterval(() => {
		while (sent < ((performance.now() - start) * fps * streams) / 1000) socket.write(messages[sent++ % streams]);
	}, 1);
	t.teardown(() => void (clearInterval(timer), socket.destroy()));
}

const relays = {
	async vconsole(t, port, drains, streams) {
		const node = await startNode(t, ['--port', String(port)]);
		const lines = drains.flatMap(drain =>
			Array.from({length: streams}, (_, id) => `start-relay ${id} 127.0.0.1 ${drain.port} complete`),
		);
		await runVconsole(t, ['--host', node.address], lines.join('\n'));
		return node;
	},
	socat: (t, port, [drain]) => launch(t, ['socat', '-u', `TCP-LISTEN:${port}`, `TCP:127.0.0.1:${drain.port}`]),
	GStreamer(t, port, drains) {
		const branches = drains.map(drain => `t. ! queue ! tcpclientsink sync=false host=127.0.0.1 port=${drain.port}`);
		return launch(
			t,
			`gst-launch-1.0 -q tcpserversrc host=127.0.0.1 port=${port} ! tee name=t ${branches.join(' ')}`.split(' '),
		);
	},
};

const relay =
	(name, {outputs = 1, streams = 1, size}) =>
	async t => {
		const [port, frame] = [await freePort(), fs.readFileSync(pictureFile(t, size))];
		const drains = await Promise.all(Array.from({length: outputs}, () => startDrain(t)));
		const running = await relays[name](t, port, drains, streams);
		await feed(t, port, frame, streams);
		const {cpuMs, progress, megabytes} = await usage(running, drains[0].bytes);
		return {perGigabyte: cpuMs / (progress / 1e9), perFrame: cpuMs / (progress / frame.length), megabytes};
	};

/** The sending and the receiving node of one stream between two hosts. */
const betweenHosts = hasKey => async t => {
	const network = await createNetwork(t);
	const [from, to] = [await network.addHost(), await network.addHost()];
	const start = async host => {
		const {home} = await runVconsole(t, hasKey ? ['key', 'ab'.repeat(32)] : ['--version']);
		return startNode(t, ['--port', '8000', '--no-discovery', ...(hasKey ? [] : ['--open'])], {
			host,
			home,
			wrapper: camera(pictureFile(t)),
		});
	};

	const [sender, receiver] = [await start(from), await start(to)];
	const shell = startShell(t, ['--no-discovery', '--host', '127.0.0.1'], {host: from});
	await shell.run(`start-ingest 1 /dev/video90 ${to.address} 8000`);
	await shell.run('wait-frames 1 1');
	const [sending, receiving] = await Promise.all([usage(sender), usage(receiver)]);
	return {sending: sending.cpuMs / sending.seconds / fps, receiving: receiving.cpuMs / receiving.seconds / fps};
};

const one = await compare({ours: relay('vconsole', {}), theirs: relay('socat', {})});
const eight = await compare({ours: relay('vconsole', {outputs: 8}), theirs: relay('GStreamer', {outputs: 8})});
const row = (name, {ours, theirs}, target) => [
	name,
	ours.perGigabyte,
	theirs.perGigabyte,
	verdict(ours.perGigabyte / theirs.perGigabyte, target),
];
printTable(
	'Relaying one 1080p30 stream: CPU ms for each GB received',
	['Outputs', 'vconsole', 'Peer', 'Ratio'],
	[row('1, beside socat', one, 2), row("8, beside GStreamer's tee", eight, 0.4)],
);

const keyed = await compare({'In the clear': betweenHosts(false), 'With a key': betweenHosts(true)});
printTable(
	'The cost of a key: CPU ms a 1080p frame',
	['', 'Sender', 'Receiver'],
	Object.entries(keyed).map(([name, {sending, receiving}]) => [name, sending, receiving]),
);
const [clear, secured] = Object.values(keyed).map(({sending, receiving}) => sending + receiving);
console.log(`\nWith a key, both ends together: ${verdict(secured / clear, 2)}`);

const many = await compare(
	Object.fromEntries([8, 80].map(streams => [streams, relay('vconsole', {streams, size: '640x480'})])),
);
printTable(
	'Relaying many 480p30 streams',
	['Streams', 'CPU ms a frame', 'Memory, MB'],
	Object.entries(many).map(([streams, {perFrame, megabytes}]) => [streams, perFrame, megabytes]),
);
