// Why a node does not start, with which status, and `vconsole restart`.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {nodeVersionProblem} from '#dist/base/node-version.js';
import {scratch} from '../rig/scratch.js';
import {until} from '../rig/until.js';
import {freePort, runVconsole, serviceHome, startNode} from '../rig/vconsole.js';

const ingest = 'start-ingest 1 test:bars @local mjpeg 64 64 5';

/** The environment in which Node runs this code first. */
const preloading = code => ({NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(code)}`});

test('restart keeps the flags and routes of a detached node, and reads its config again', async t => {
	const [home, port] = [serviceHome(t), await freePort()];
	const run = async (args, input) => runVconsole(t, args, input, {home});
	const file = path.join(home, 'my.cfg');
	t.like(await run(['restart']), {status: 1, stderr: 'vconsole: no service is running for this user\n'});
	const http = `\n[http]\nlisten = ${await freePort()}`;
	fs.writeFileSync(file, `[node]\nname = old:0${http}`);
	await runVconsole(t, ['my.cfg', '--state-dir', 's'], `${ingest}\ndetach`, {home, env: {VCONSOLE_PORT: String(port)}});

	fs.writeFileSync(file, '[startup]\ncommand = start-ingets 1');
	const refused = await run(['restart']);
	t.is(refused.status, 2);
	t.regex(refused.stderr, /start-ingets.*start-ingest\? The service is left running/);

	for (const name of ['new:0', 'newer:0']) {
		fs.writeFileSync(file, `[node]\nname = ${name}${http}`);
		t.like(await run(['restart']), {stdout: `the service has restarted: ${name} is running on port ${port}\n`});
	}

	t.regex((await run([], 'wait-frames 1 1 30\nstreams')).stdout, /stream 1: .* live/);
	const log = fs.readFileSync(path.join(home, '.local/state/vconsole/service.log'), 'utf8');
	t.regex(log, /stream-started/);

	for (const [listen, cause] of [
		[(await startNode(t)).port, /another program is using it \(.*pid \d+\).*left running/],
		[port, /the node's TCP port.*left running/],
	]) {
		fs.writeFileSync(file, `[http]\nlisten = ${listen}`);
		t.regex((await run(['restart'])).stderr, cause);
	}

	t.regex((await run([], 'streams')).stdout, /stream 1: .* live/);
});

test('restart refuses a taken TCP port, and a state directory that would lose the routes', async t => {
	const home = serviceHome(t);
	const restart = async config => runVconsole(t, ['restart'], '', {home, config: `[node]\n${config}`});
	const [other] = await Promise.all([startNode(t), runVconsole(t, [], `${ingest}\ndetach`, {home})]);
	t.regex((await restart(`tcp_port = ${other.port}`)).stderr, /another program is using it.*left running/);
	t.regex((await restart('state_dir = node.cfg')).stderr, /node.cfg: it is not a directory.*left running/);
	t.regex(
		(await restart('state_dir = ~/new')).stderr,
		/1 saved route in .* left behind.*move state.json.*left running/,
	);
	fs.cpSync(path.join(home, '.local/state/vconsole/state.json'), path.join(home, 'new/state.json'));
	t.like(await restart('state_dir = ~/new'), {status: 0, stderr: ''});
});

test('a service in the foreground restarts within its process, and still stops', async t => {
	const home = serviceHome(t);
	const service = await startNode(t, ['--service'], {home});
	t.like(await runVconsole(t, ['restart'], '', {home}), {status: 0});
	await until('the second start', () => service.stdout === `listening on port ${service.port}\n`.repeat(2));
	await runVconsole(t, ['stop'], '', {home});
	t.is(await service.ended, 0);
});

test('a start that can never work has status 2, and install-service refuses it in the same words', async t => {
	const newer = scratch(t);
	fs.writeFileSync(path.join(newer, 'state.json'), '{"version": 99}');
	const cases = [
		[['--http', '0.0.0.0:0'], '', /http.password/],
		[['--state-dir', newer], '', /has version 99/],
		[['--key-file', '/no/key'], '', /no key file/],
		[[], '[startup]\ncommand = quit', /cannot run at start/],
	];
	for (const [args, config, cause] of cases) {
		const started = await runVconsole(t, ['node', '--service', ...args], '', {config});
		t.is(started.status, 2);
		t.regex(started.stderr, cause);
		// With no PATH there is no systemctl, whatever goes wrong here.
		const options = {config, env: {PATH: '', SUDO_USER: ''}};
		t.like(await runVconsole(t, ['install-service', ...args], '', options), {status: 2, stderr: started.stderr});
	}
});

test('a start that may work later has status 1', async t => {
	const [home, directory] = [serviceHome(t), scratch(t)];
	const {port} = await startNode(t, ['--service', '--state-dir', directory], {home});
	const statusOf = async (args, options) => (await runVconsole(t, ['node', ...args], '', options)).status;
	t.is(await statusOf(['--port', String(port)]), 1);
	t.is(await statusOf(['--state-dir', directory]), 1);
	t.is(await statusOf(['--service'], {home}), 1);
});

test('an old Node is named, and `engines` agrees with the check', async t => {
	const env = preloading(
		'Object.defineProperty(process.versions, "node", {value: "22.2.0"}); delete process.getBuiltinModule',
	);
	const {status, stderr} = await runVconsole(t, ['node'], '', {env});
	t.is(status, 2);
	t.regex(stderr, /^vconsole needs Node .* is Node 22.2.0.\n$/);

	const versions = ['18.20.8', '20.15.1', '20.16.0', '21.7.3', '22.2.0', '22.3.0', '23.0.0'];
	t.deepEqual(
		versions.filter(version => !nodeVersionProblem(version)),
		['20.16.0', '22.3.0', '23.0.0'],
	);
	const {engines} = JSON.parse(fs.readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
	t.is(engines.node, '^20.16 || >=22.3');
});

test("a node's process that cannot start gives its cause", async t => {
	for (const [fault, cause] of [
		['throw new Error("no such library")', /cannot start: Error: no such library\n$/],
		['process.kill(process.pid, "SIGKILL")', /cannot start: it was ended by SIGKILL\n$/],
	]) {
		const {status, stderr} = await runVconsole(t, [], 'detach', {env: preloading(`if (process.send) ${fault}`)});
		t.is(status, 1);
		t.regex(stderr, cause);
	}
});

// test/kernel unplugs a camera from `vconsole node`. Here the test signal stands in for one.
test('--exit-on-camera-loss ends a script too', async t => {
	const env = preloading(
		`
		import {EventEmitter} from 'node:events';
		const {emit} = EventEmitter.prototype;
		EventEmitter.prototype.emit = function (name, event) {
			if (event?.kind === 'stream-started' && this.publish)
				setImmediate(() => this.publish('camera-unplugged', '', {device: 'test:bars', id: 'gone'}));
			return emit.apply(this, arguments);
		}`.replaceAll("'", '"'),
	);
	const {status, stderr} = await runVconsole(t, ['--exit-on-camera-loss'], `${ingest}\nwait-frames 1 1000 60`, {env});
	t.is(status, 3);
	t.regex(stderr, /test:bars was in use and is gone/);
});
