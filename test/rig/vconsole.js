// The product as separate processes, each with a home of its own. Discovery is off unless it runs on a test host.
import {spawn, spawnSync} from 'node:child_process';
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {scratch} from './scratch.js';
import {until} from './until.js';

export const cliPath = path.join(import.meta.dirname, '../../dist/cli.js');

/** The environment of a user whose home is this directory. */
export function environment(home, extra = {}) {
	const inherited = Object.entries(process.env).filter(
		([name]) => !/^(VCONSOLE_|XDG_|DISPLAY$|FORCE_COLOR$|NODE_EXTRA_CA_CERTS$)/.test(name),
	);
	return {...Object.fromEntries(inherited), HOME: home, ...extra};
}

/** A home whose service, if one is left, is ended with the test. */
export function serviceHome(t) {
	const home = scratch(t);
	t.teardown(() => spawnSync(process.execPath, [cliPath, 'stop'], {env: {HOME: home}}));
	return home;
}

/** The children of a process, oldest first. */
export const childrenOf = pid =>
	(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []).map(Number);

export function isRunning(pid) {
	try {
		return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
	} catch {
		return false;
	}
}

/** Starts any program, collects its output, and ends it with the test. */
export function launch(t, [file, ...args], options = {}) {
	const child = spawn(file, args, options);
	const running = {
		child,
		stdout: '',
		stderr: '',
		/** Resolves to the exit status, or the signal's name. */
		ended: new Promise(resolve => child.on('close', (status, signal) => resolve(status ?? signal))),
		async kill(signal = 'SIGKILL') {
			child.kill(signal);
			return running.ended;
		},
	};
	child.on('error', error => (running.stderr += error.message));
	child.stdin?.on('error', () => {});
	for (const name of ['stdout', 'stderr']) child[name]?.setEncoding('utf8').on('data', text => (running[name] += text));
	t.teardown(() => running.kill());
	return running;
}

/**
 * Starts vconsole. Options: `home`, `env`, `config` (the text of node.cfg), `host` (from network.js), `wrapper`
 * (a command to run it under), and `cli` (another entry file).
 */
export function startVconsole(t, args, {home = scratch(t), env, config, host, wrapper = [], cli = cliPath} = {}) {
	if (config !== undefined) {
		fs.mkdirSync(path.join(home, '.config/vconsole'), {recursive: true});
		fs.writeFileSync(path.join(home, '.config/vconsole/node.cfg'), config);
	}

	const command = [
		...(host?.enter ?? []),
		...wrapper,
		process.execPath,
		cli,
		...args,
		...(host ? [] : ['--no-discovery']),
	];
	return Object.assign(launch(t, command, {cwd: home, env: environment(home, env)}), {home});
}

/** Runs vconsole to its end, with `input` on stdin. */
export async function runVconsole(t, args, input = '', options = {}) {
	const running = startVconsole(t, args, options);
	running.child.stdin.end(input);
	const status = await running.ended;
	return {status, stdout: running.stdout, stderr: running.stderr, home: running.home};
}

/** Starts `vconsole node`, and waits until it listens. */
export async function startNode(t, args = [], options = {}) {
	const node = startVconsole(t, ['node', ...args], options);
	const hasEnded = () => node.child.exitCode !== null;
	await until(
		() => `the node to listen: ${node.stderr}`,
		() => node.stdout.includes('\n') || hasEnded(),
	);
	if (hasEnded()) throw new Error(`The node did not start: ${node.stderr}`);
	const port = Number(/^listening on port (\d+)$/m.exec(node.stdout)[1]);
	return Object.assign(node, {
		port,
		address: `127.0.0.1:${port}`,
		mediaDirectory: path.join(node.home, '.local/share/vconsole/media'),
	});
}

/** Starts a script that stays open, to be given one command at a time. */
export function startShell(t, args = [], options = {}) {
	const shell = startVconsole(t, ['--json', ...args], options);
	const waiting = [];
	let answered = 0;
	shell.child.stdout.on('data', () => {
		const end = shell.stdout.lastIndexOf('\n') + 1;
		for (const line of shell.stdout.slice(answered, end).split('\n').filter(Boolean)) {
			const outcome = JSON.parse(line);
			if ('ok' in outcome) waiting.shift()(outcome);
		}

		answered = end;
	});
	void shell.ended.then(() =>
		waiting.splice(0).forEach(resolve => resolve({ok: false, error: `ended: ${shell.stderr}`})),
	);

	return Object.assign(shell, {
		/** Gives the command's JSON outcome, whether it worked or not. */
		async attempt(line) {
			shell.child.stdin.write(`${line}\n`);
			return new Promise(resolve => waiting.push(resolve));
		},
		/** Gives the command's result, and throws if it failed. */
		async run(line) {
			const {ok, result, error} = await shell.attempt(line);
			if (!ok) throw new Error(`${line}: ${error}`);
			return result;
		},
		/** Waits until a node (`local` or HOST:PORT) has a flow that passes the test, and gives it. */
		async flow(node, test) {
			let outcome;
			return until(
				() => `${test} on ${node}, which has ${JSON.stringify(outcome)}`,
				async () => (outcome = await shell.attempt(`@${node} streams`)).result?.streams.find(test),
			);
		},
	});
}

/** A TCP port on loopback that nothing listens on. It is below the range that the kernel hands out by itself. */
export async function freePort() {
	for (;;) {
		const port = 10_000 + Math.floor(Math.random() * 20_000);
		const server = net.createServer().listen(port);
		try {
			await once(server, 'listening');
			await once(server.close(), 'close');
			return port;
		} catch {
			// Taken: try another.
		}
	}
}

/** The descriptors that a process has open. */
export const descriptorCount = pid => fs.readdirSync(`/proc/${pid}/fd`).length;

/** The resident memory of a process, in bytes. */
export const residentBytes = pid =>
	Number(/VmRSS:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

/** A connection that speaks vconsole's own commands by name, and has said hello. `isProxy` has a peer's rights. */
export async function connectTyped(t, port, isProxy = false) {
	const {Connection} = await import('#dist/net/connection.js');
	const limits = {maxMessageBytes: 2 ** 24, messageTimeoutMs: 30_000};
	const messages = [];
	const connection = new Connection(net.connect(port, '127.0.0.1'), limits, {message: each => messages.push(each)});
	t.teardown(() => connection.close('the test has ended'));
	await connection.request('hello', {version: 1, isProxy});
	return Object.assign(connection, {messages});
}
