import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {savings} from '../rig/savings.js';
import {scratch} from '../rig/scratch.js';
import {runVconsole} from '../rig/vconsole.js';
import {defaultConfig, loadConfig} from '#dist/config/config.js';

const videoNodeFile = `# A source node
[node]
name = v4l2:microscope   ; as peers see it
site_id = 0x10
tcp_port = 8000
function = source relay,sink

[discovery]
interval_ms = 1000
timeout_intervals = 5

[transport]
max_connections = 16
`;

function load(t, content) {
	const file = path.join(scratch(t), 'node.cfg');
	fs.writeFileSync(file, content);
	return loadConfig(file, []);
}

const expected = {
	config: {
		...defaultConfig(),
		'node.name': 'v4l2:microscope',
		'node.site_id': 16,
		'node.tcp_port': 8000,
		'node.function': 7,
		'discovery.interval_ms': 1000,
		'discovery.timeout_intervals': 5,
		'transport.max_connections': 16,
	},
	warnings: [],
};

const forms = {
	plain: text => text,
	'upper case': text => text.replaceAll(/^[[\w\]]+|source relay/gm, word => word.toUpperCase()),
	...savings,
};
for (const [name, save] of Object.entries(forms)) {
	test(`a file of video-node's loads: ${name}`, t => t.deepEqual(load(t, save(videoNodeFile)), expected));
}

test('an error names the file, the line and the key', t => {
	const cases = [
		['[node]\n\ntcp_port = 70000', /node\.cfg:3: node\.tcp_port: must be a whole number from 0 to 65535, not "70000"/],
		['[node]\nfunction = sorce', /:2: node\.function: must be one of .* Did you mean source\?/],
		['[node]\nname', /:2: expected \[section] or key = value/],
		[Buffer.from('[node]\nname = caf\xE9', 'latin1'), /:2: .*Save the file as UTF-8/],
		['[source.a]\nlisten = 9\ncommand = cat', /:3: source\.a\.command: a source takes only one of/],
		['#'.repeat(2 ** 20 + 1), /larger than the limit/],
	];
	for (const [content, message] of cases) t.throws(() => load(t, content), {message});
});

test('a source takes options in any order, and only those that fit it', t => {
	const fingerprint = Array(32).fill('AB').join(':');
	const url = 'https://cam/still';
	for (const written of [fingerprint, 'ab'.repeat(32), `sha256 Fingerprint=${fingerprint}`, 'ab '.repeat(32)]) {
		const {config} = load(t, `[source.a]\npoll_ms = 100\nurl = ${url}\nfingerprint = ${written}\nauth = Digest`);
		t.deepEqual(config.sources.a, {poll_ms: 100, url, fingerprint, auth: 'digest'});
	}

	for (const [lines, message] of [
		['poll_ms = 100', /:2: source\.a\.poll_ms: the section also needs one of command, listen, url/],
		['poll_ms = 100\ncommand = cat', /:2: source\.a\.poll_ms: goes only with an http/],
		['url = rtsp://cam/\nauth = basic', /:3: source\.a\.auth: goes only with an http/],
		[`url = rtsps://cam/\nfingerprint = ${fingerprint}`, /:3: .*only with an https:.*ffmpeg.*cannot check/],
		[`url = http://cam/\nfingerprint = ${fingerprint}`, /:3: .*only with an https:/],
		[`url = ${url}\nfingerprint = ${'ab'.repeat(20)}`, /:3: .*SHA-256/],
		[`url = ${url}\npoll_ms = 100\nurl = ${url}`, /:4: .*only one of/],
	]) {
		t.throws(() => load(t, `[source.a]\n${lines}`), {message});
	}
});

test('an unknown key warns and suggests the nearest', t => {
	const {warnings} = load(t, '[node]\ntcp_prot = 1\ninterval_ms = 20');
	t.regex(warnings[0], /:2: node\.tcp_prot is not a setting.*Did you mean node\.tcp_port\?/);
	t.regex(warnings[1], /Did you mean discovery\.interval_ms\?/);
});

test('a key that is named after its flag, or stands in another section, gets the right one', t => {
	for (const [content, key] of [
		['port = 1', 'node.tcp_port'],
		['[node]\nport = 1', 'node.tcp_port'],
		['[http]\nport = 1', 'http.listen'],
		['[rtsp]\nport = 1', 'rtsp.listen'],
		['[node]\npeers = nas', 'discovery.peers'],
		['[node]\nmedia-dir = a', 'node.media_dir'],
		['[htp]\nlisten = 1', 'http.listen'],
		['[rtsp]\npasword = a', 'rtsp.password'],
		['[source.a]\ncomand = cat', 'command'],
		['[discovery]\nzoom = 1', undefined],
	]) {
		t.is(/Did you mean (.*)\?/.exec(load(t, content).warnings[0])?.[1], key, content);
	}
});

test('a path may start with $HOME, and no other variable passes in silence', async t => {
	const home = scratch(t);
	const mediaDirectory = async value => {
		const {stdout, stderr} = await runVconsole(t, ['config'], '', {home, config: `[node]\nmedia_dir = ${value}`});
		return [/^media_dir = (.*)/m.exec(stdout)[1].replace(home, ''), stderr];
	};

	for (const value of ['$HOME/videos', '${HOME}/videos']) t.deepEqual(await mediaDirectory(value), ['/videos', '']);
	t.regex(String(await mediaDirectory('/media/$USER')), /^\/media\/\$USER,warning: .*\$USER is not expanded/);
	// Recordings that version 0.1 has put there must not vanish.
	fs.mkdirSync(path.join(home, '.config/vconsole/$HOME/videos'), {recursive: true});
	t.regex(String(await mediaDirectory('$HOME/videos')), /^\/.config\/vconsole\/\$HOME\/videos,warning: .* Move it/);
});

test('a flag beats its variable, which beats the file', async t => {
	const options = {config: videoNodeFile, env: {VCONSOLE_NAME: 'variable', VCONSOLE_PORT: '9'}};
	const {stdout} = await runVconsole(t, ['config', '--name', 'flag', '--peer', 'a:1', '--peer', 'b:2'], '', options);
	for (const line of ['name = flag', 'tcp_port = 9', 'site_id = 16', 'peers = a:1, b:2'])
		t.true(stdout.split('\n').includes(line), line);
});

test('the printed defaults have types, and load back as the defaults', async t => {
	const {stdout} = await runVconsole(t, ['config', '--defaults'], '', {env: {HOME: process.env.HOME, ...xdg()}});
	t.regex(stdout, /# u32: .*\ninterval_ms = 5000\n/);
	t.deepEqual(load(t, stdout), {config: defaultConfig(), warnings: []});
});

const xdg = () => Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith('XDG_')));
