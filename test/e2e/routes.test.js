// Routes by name, on hosts that change their addresses and share their names.
import fs from 'node:fs';
import {startBox} from '../rig/box.js';
import {createNetwork} from '../rig/network.js';
import {filesIn, framesIn, numberedSource, recordedNumbers} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'curl');
const config = '[discovery]\ninterval_ms = 300\n';

/** A service on a host of its own, and a script that is attached to it. */
async function startService(t, network, name, {home, sources = '', args = []} = {}) {
	const host = await network.addHost();
	const box = await startBox(t, ['--service', '--name', name, '--open', ...args], {
		host,
		home,
		config: config + sources,
	});
	const attach = () => Object.assign(box, {shell: startShell(t, [], {host, home: box.home})});
	const {start} = box;
	return Object.assign(attach(), {host, start: async more => start(more).then(attach)});
}

const legOf = (box, kind, check) => box.shell.flow('local', stats => stats.kind === kind && check(stats));
const isLive = ({state, fps}) => state === 'live' && fps > 0;

test('an ingest, a relay and a pull follow their node to a new address and port, also after their own restart', async t => {
	const network = await createNetwork(t);
	const [pi, desk] = [
		await startService(t, network, 'pi:0'),
		await startService(t, network, 'desk:0', {sources: numberedSource('cam')}),
	];
	await pi.shell.run('start-ingest 1 test:ball @desk mjpeg 64 64 10');
	await pi.shell.run('start-ingest 2 test:ball @local mjpeg 64 64 10');
	await pi.shell.run('start-relay 2 @desk complete');
	await pi.shell.run('start-record @desk/cam');
	const allReach = async address => {
		await legOf(pi, 'ingest', stats => stats.to === address && isLive(stats));
		await legOf(pi, 'relay', stats => stats.to === address && isLive(stats));
		const before = recordedNumbers(pi).length;
		await until('the recording', () => recordedNumbers(pi).length > before + 3);
	};

	await allReach(`${desk.host.address}:${desk.port}`);
	desk.host.run('ip address flush dev eth0; ip address add 10.77.0.50/24 dev eth0');
	await allReach(`10.77.0.50:${desk.port}`);
	t.regex(pi.stderr, /desk:0 has moved from 10\.77\.0\.2:\d+ to 10\.77\.0\.50:/);

	await Promise.all([pi.kill(), desk.kill()]);
	await desk.start(['--port', '8001']);
	await pi.start(['--port', '8002']);
	await allReach('10.77.0.50:8001');
	await legOf(pi, 'ingest', stats => stats.to === '127.0.0.1:8002' && isLive(stats));

	await desk.kill('SIGTERM');
	await desk.start(['--port', '8001', '--name', 'study:0']);
	await allReach('10.77.0.50:8001');
	t.regex(pi.stderr, /desk:0 is now called study:0/);

	await pi.shell.run('start-relay 2 @study complete');
	t.like(
		(await pi.shell.run('streams')).streams.filter(({kind}) => kind === 'relay'),
		[{toNode: 'study:0', reconnects: 1}, undefined],
	);
	await desk.kill();
	await pi.shell.kill();
	t.like(await runVconsole(t, [], 'stop-relay 2 @study', pi), {status: 0});
});

test('a clone is shown as a clash, and gets a route only when someone gives the command again', async t => {
	const network = await createNetwork(t);
	const first = await startService(t, network, 'raspberrypi:0', {sources: numberedSource('cam')});
	const nas = await startService(t, network, 'nas:0');
	const commands = ['start-ingest 1 test:ball @raspberrypi mjpeg 64 64 10', 'start-record @raspberrypi/cam door'];
	for (const line of commands) await nas.shell.run(line);
	await until('the recording', () => recordedNumbers(nas).length > 0);

	const home = scratch(t);
	fs.cpSync(first.home, home, {recursive: true, filter: file => !file.endsWith('.sock')});
	const clone = await startService(t, network, 'raspberrypi:0', {
		home,
		sources: numberedSource('cam').replace(/ cam 20/, ' clone 20'),
	});
	const {result, remarks} = await until('the clash', async () =>
		nas.shell.attempt('peers').then(outcome => outcome.remarks && outcome),
	);
	t.regex(remarks[0], /^name clash: 10\.77\.0\.1:\d+ and 10\.77\.0\.3:\d+ are called raspberrypi:0/);
	t.deepEqual(
		result.peers.map(({hasClash}) => hasClash),
		[true, true],
	);
	t.regex((await nas.shell.attempt(commands[0])).error, /could be .* or /);

	// The clone even gets the first box's address and port, and the nas has only its stored state to go by.
	await Promise.all([first.kill(), nas.kill()]);
	first.host.run('ip address flush dev eth0');
	clone.host.run('ip address flush dev eth0; ip address add 10.77.0.1/24 dev eth0');
	nas.host.run('ip neighbour flush all');
	t.is(clone.port, first.port);
	await nas.start();
	const isRefused = ({reason}) =>
		/the raspberrypi:0 at 10\.77\.0\.1:\d+ is another box\. To use that box, give the start command again/.test(reason);
	await legOf(nas, 'ingest', isRefused);
	await legOf(nas, 'record', isRefused);
	t.false((await clone.shell.run('streams')).streams.some(({kind}) => kind === 'incoming'));
	const cameras = () =>
		filesIn(nas.mediaDirectory).map(file => [...new Set(framesIn(file).map(({camera}) => camera))].join());
	t.deepEqual(cameras(), ['cam']);

	for (const line of commands) await nas.shell.run(line);
	await legOf(nas, 'ingest', isLive);
	await until('the clone to be recorded', () => cameras().at(-1) === 'clone');
	t.deepEqual(cameras(), ['cam', 'clone']);
});

test('a route does not pass to a second node of its name on the same box', async t => {
	const network = await createNetwork(t);
	const [pi, desk] = [await startService(t, network, 'pi:0'), await startService(t, network, 'desk:0')];
	await pi.shell.run('start-ingest 1 test:ball @desk mjpeg 64 64 10');
	await startNode(t, ['--name', 'desk:0', '--open'], {host: desk.host, config});
	await until('the clash', async () => (await pi.shell.attempt('peers')).remarks);
	await desk.kill();
	t.like(await legOf(pi, 'ingest', ({reason}) => reason.includes('is another')), {
		to: `${desk.host.address}:${desk.port}`,
	});
	await desk.start(['--port', '8001']);
	t.like(await legOf(pi, 'ingest', isLive), {to: `${desk.host.address}:8001`});
});

test('a script that routes to its own node says that this node ends, and the route passes over later scripts', async t => {
	const network = await createNetwork(t);
	const [microscope, host] = [await startService(t, network, 'microscope:0'), await network.addHost()];
	const options = {host, config: `${config}[node]\nname = desk:0\n[access]\nopen = true\n`};
	const {status, stderr} = await runVconsole(t, [], '@microscope start-ingest 1 test:ball @desk mjpeg 64 64', options);
	t.is(status, 0);
	t.regex(
		stderr,
		/^warning: microscope:0 still sends stream 1 to desk:0, which ends with this script\..* @microscope:0 stop-ingest 1\n$/,
	);
	const later = startShell(t, [], options);
	await legOf(microscope, 'ingest', ({reason}) => reason.includes("is a script's own node"));
	t.deepEqual((await later.run('streams')).streams, []);
	await later.kill();
	const desk = await startNode(t, [], options);
	await legOf(microscope, 'ingest', stats => stats.to.endsWith(`:${desk.port}`) && isLive(stats));
});

test('an open node does not fetch for anyone what only its own machine may see', async t => {
	const network = await createNetwork(t);
	const open = await startService(t, network, 'open:0', {args: ['--http', '0']});
	const closed = await startNode(t, ['--name', 'closed:0', '--no-discovery'], {host: open.host});
	const source = `@127.0.0.1:${closed.port}/test:bars`;
	const [url] = await until('the URL', () => /http:\/\/127\.0\.0\.1:\d+/.exec(open.stderr));
	const viewer = launch(t, [...open.host.enter, 'curl', '-sN', '--noproxy', '*', `${url}/stream?source=${source}`]);
	await until(
		() => `the refusal: ${viewer.stdout.slice(0, 400)}`,
		() => /X-Problem: .*is%20not%20open/.test(viewer.stdout),
	);
	await open.shell.run(`start-record ${source}`);
	t.like(await legOf(open, 'record', isLive), {from: source});
});
