import fs from 'node:fs';
import path from 'node:path';
import {pathWithFfmpeg} from '../rig/ffmpeg-processes.js';
import {createNetwork, loneHost} from '../rig/network.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'nftables', 'ffmpeg', 'socat', 'gcc', 'libc6-dev');

/** The doctor's exit status, and its findings as lines that end with the fix. */
async function doctor(t, args, options) {
	const {status, stdout, stderr} = await runVconsole(t, ['doctor', '--json', ...args], '', options);
	const lines = JSON.parse(stdout).result.findings.map(
		({level, subject, finding, fix}) => `${level} ${subject}: ${finding} => ${fix}`,
	);
	return {status, stderr, report: lines.join('\n'), problems: lines.filter(line => line.startsWith('problem'))};
}

/** A program that takes connections on a port, and says nothing. */
async function holdPort(t, host, port) {
	launch(t, [...host.enter, 'socat', '-u', `TCP-LISTEN:${port},fork,reuseaddr`, '/dev/null']);
	await until('the port', () => host.run('ss -ltn').includes(`:${port} `));
}

test('doctor passes a sound machine, and gives the fix for blocked multicast and an exposed key', async t => {
	const host = await loneHost(t);
	const {home} = await runVconsole(t, ['key']);
	const sound = await runVconsole(t, ['doctor'], '', {host, home});
	t.is(sound.status, 0, sound.stdout);
	t.regex(sound.stdout, /^ok {6}multicast on lo: .*^ok {6}sharp: .*^No problems found/ms);

	host.run(
		'/usr/sbin/nft -f -',
		'table ip wall {\nchain input {\ntype filter hook input priority 0; udp dport 5353 drop;\n}\n}\n',
	);
	fs.chmodSync(path.join(home, '.config/vconsole/key'), 0o644);
	const {status, stdout} = await runVconsole(t, ['doctor'], '', {host, home});
	t.is(status, 1);
	t.regex(stdout, /problem multicast on lo: .*\n +fix: Allow UDP to 224.0.0.251 port 5353/);
	t.regex(stdout, /problem access: .*\n +fix: chmod 600/);
});

test('doctor names each thing in a config that would stop a start, and runs and stores nothing', async t => {
	const [host, home] = [await loneHost(t), scratch(t)];
	await holdPort(t, host, 8000);
	fs.mkdirSync(path.join(home, 'state'));
	fs.writeFileSync(path.join(home, 'state/state.json'), '{"version": 999}');
	fs.writeFileSync(path.join(home, 'bad.key'), 'abc');
	const config = [
		`[node]\ntcp_port = 8000\nstate_dir = ${home}/state`,
		`[access]\nkey_file = ${home}/bad.key`,
		'[discovery]\ninterfaces = wlan9',
		'[http]\nlisten = 0.0.0.0:8080',
		`[startup]\ncommand = start-outptu 1 rtmp://me:hunter2@127.0.0.1/live\ncommand = snapshot test:bars ${home}/ran.jpg`,
	].join('\n');
	const {status, report, problems} = await doctor(t, [], {host, home, config});
	t.is(status, 1);
	t.regex(report, /^problem config: startup.command "start-outptu.*start-output/m);
	t.regex(report, /^problem config: cannot listen on port 8000: .*socat, pid \d+.* => Choose another with --port/m);
	t.regex(report, /^problem config: serving HTTP on 0.0.0.0 .* => Set http.password/m);
	t.regex(report, /^problem access: .*bad.key does not hold a key/m);
	t.regex(report, /^problem multicast on wlan9: there is no interface wlan9. This machine has lo/m);
	t.regex(report, /^problem saved state: .* has version 999.* => Upgrade/m);
	t.is(problems.length, 6, report);
	t.notRegex(report, /hunter2|firewall/);
	t.deepEqual(fs.readdirSync(home).sort(), ['.config', 'bad.key', 'state']);
	t.deepEqual(fs.readdirSync(path.join(home, 'state')), ['state.json']);

	const broken = await doctor(t, [], {host, config: '[node]\ntcp_port = many'});
	t.is(broken.status, 2);
	t.regex(broken.report, /^problem config: .*node.cfg:2: node.tcp_port.* => Correct/);
	t.regex(broken.stderr, /node.cfg:2/);
});

test('doctor names what a node starts with and then cannot use', async t => {
	const config = [
		'[node]\nstate_dir = node.cfg',
		'[source.gone]\ncommand = no-such-grabber -x\n[source.clip]\nurl = lost.mp4\n[source.fine]\ncommand = sh -c true',
		'[output.y]\ntarget = rtmpp://127.0.0.1/live/hunter2\n[output.z]\ntarget = rtmp://127.0.0.1/live/key',
		'[hooks]\ncamera_on = /etc/passwd\ncamera_off = true',
		'[startup]\ncommand = start-ingest 1 test:brs @local\ncommand = start-output fine z codec=raw',
		'command = start-ingest 2 fine @local\ncommand = start-record /dev/video77\ncommand = @far start-record theirs',
	].join('\n');
	const {report, problems} = await doctor(t, [], {config});
	const causes = [
		/source.gone.command: cannot run no-such-grabber: it is not installed/,
		/source.clip.url: there is no file \S+lost.mp4/,
		/output.y: a URL must start with/,
		/hooks.camera_on: .*not executable/,
		/startup.command "start-ingest 1 test:brs @local": .*test:bars/,
		/startup.command "start-output fine z codec=raw": .*h264/,
		/state directory: \S+node.cfg: it is not a directory/,
	];
	t.is(problems.length, causes.length, report);
	for (const [place, cause] of causes.entries()) t.regex(problems[place], cause);
});

test("doctor knows the service's ports for its own, and finds its stuck routes, and saved ones with no service", async t => {
	const [host, home] = [await loneHost(t), scratch(t)];
	const config =
		'[node]\nname = box:0\ntcp_port = 8000\n[http]\nlisten = 8080\n[startup]\ncommand = start-ingest 1 test:bars @local mjpeg 64 64 5';
	const service = await startNode(t, ['--service', '--state-dir', 'kept'], {host, home, config});
	t.is((await runVconsole(t, [], 'start-ingest 4 test:bars 127.0.0.1 8999', {host, home})).status, 0);
	const running = await doctor(t, [], {host, home});
	t.regex(running.report, /^ok service: running as box:0 on port 8000/m);
	t.regex(running.problems.join('\n'), /^problem routes on box:0 .*: stream 4 .* cannot connect to 127.0.0.1:8999.*$/);
	t.notRegex(service.stderr, /peer-found/);

	service.child.kill('SIGSTOP');
	const [hung, ...asked] = await Promise.all([
		doctor(t, [], {host, home}),
		...['restart', 'stop'].map(async verb => runVconsole(t, [verb], '', {host, home})),
	]);
	t.regex(hung.report, /^problem service: .*does not answer/m);
	for (const {stderr} of asked) t.regex(stderr, /the service is running, but does not answer/);
	await service.kill();
	const {problems} = await doctor(t, [], {host, home});
	t.regex(
		problems.join('\n'),
		/^problem service: not running, so nothing runs the 1 saved route .*--service --state-dir=\S+kept`$/,
	);
});

test('doctor says who lets us in, and finds name clashes, wrong clocks, hung peers and their stuck routes', async t => {
	const network = await createNetwork(t);
	const [a, b, c, desk] = await Promise.all([1, 2, 3, 4].map(async () => network.addHost()));
	const fastClock = `--import=data:text/javascript,{const{now}=Date;Date.now=()=>now()+630000}`;
	const config = '[startup]\ncommand = start-ingest 3 test:bars 127.0.0.1 8999';
	await Promise.all([
		startNode(t, ['--name', 'pi:0', '--port', '8000', '--open'], {host: a, config}),
		startNode(t, ['--name', 'pi:0', '--port', '8000', '--open'], {host: b, env: {NODE_OPTIONS: fastClock}}),
		startNode(t, ['--name', 'shut:0', '--port', '8000'], {host: c}),
		holdPort(t, c, 8001),
	]);
	const peers = [`${a.address}:8000`, `${c.address}:8001`, `${c.address}:8002`].flatMap(each => ['--peer', each]);
	const {report, problems} = await doctor(t, peers, {host: desk});
	t.is(report.match(/^ok peer pi:0 at .*: lets us in, in the clear/gm).length, 2);
	t.regex(report, /^problem peer shut:0 .*: does not let us in: it serves only its own machine => Share a key/m);
	t.regex(report, /^problem peer \S+:8001: .*does not answer/m);
	t.regex(report, /^problem peer \S+:8002: .*connection refused/m);
	t.regex(report, /^problem name pi:0: a clash: 2 nodes/m);
	t.regex(
		report,
		new RegExp(`^problem clock of pi:0 at ${b.address}:8000: 1[01] minutes ahead .* On that machine`, 'm'),
	);
	t.regex(report, new RegExp(`^problem routes on pi:0 at ${a.address}:8000: stream 3 `, 'm'));
	t.is(problems.length, 6, report);
});

test('doctor names an ffmpeg that tells its version and cannot work, or does not run', async t => {
	const withFfmpeg = async script =>
		(await doctor(t, [], {env: {PATH: pathWithFfmpeg(t, script)}})).report.match(/^\w+ ffmpeg: .*/gm);

	const refusing = option => `case " $* " in *" ${option} "*) echo "no ${option} here" >&2; exit 1;; esac`;
	const [useless, noRtp, unlinked] = await Promise.all(
		[refusing('-i'), refusing('rtp'), 'echo "libx264.so: cannot open" >&2; exit 127'].map(withFfmpeg),
	);
	t.deepEqual(
		useless.map(line => /^problem .* cannot (.*?): .*no -i here/.exec(line)?.[1]),
		['code H.264', 'read a source', 'send an output'],
	);
	t.regex(noRtp.join('\n'), /^problem ffmpeg: version \S+ cannot send an output: .*no rtp here.*$/);
	t.regex(unlinked.join('\n'), /^problem ffmpeg: does not run: .*libx264.so.*$/);
});

test('doctor leaves alone the camera that a node holds', async t => {
	const [host, home] = [await loneHost(t), scratch(t)];
	const picture = path.join(home, 'grey.yuyv');
	fs.writeFileSync(picture, Buffer.alloc(64 * 48 * 2, 128));
	const wrapper = [path.join(import.meta.dirname, '../rig/bench-camera'), '--raw', 'YUYV:64x48', picture, '--'];
	const shell = startShell(t, ['--name', 'box:0'], {host, home, wrapper});
	await shell.run('start-ingest 1 /dev/video90 @local');
	await shell.run('wait-frames 1 2 30');
	const {report} = await doctor(t, [], {host, home, wrapper});
	t.regex(report, /^note \/dev\/video90 .*: in use by the node box:0, so it was not opened/m);
	t.notRegex(report, /captures/);
	await shell.kill('SIGTERM');
	t.regex((await doctor(t, [], {host, home, wrapper})).report, /^ok \/dev\/video90 .*: captures 64x48/m);
});
