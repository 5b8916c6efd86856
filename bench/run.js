// Runs the benchmarks that are named, or all of them, in a network namespace of their own.
//   npm run bench -- [http] [ingest] [pixels] [encode] [relay] [pull] [rtsp] [recordings] [sites] [browser] [footprint] [console] [preview] [windows] [step] [memory]
import {spawnSync} from 'node:child_process';
import os from 'node:os';
import path from 'node:path';
import {installLine, installPackages} from '../test/rig/system-packages.js';

const benchmarks = [
	'http',
	'ingest',
	'pixels',
	'encode',
	'relay',
	'pull',
	'rtsp',
	'recordings',
	'sites',
	'browser',
	'footprint',
	'console',
	'preview',
	'windows',
	'step',
	'memory',
];
const packages = [
	...['gcc', 'libc6-dev', 'python3', 'iproute2', 'socat', 'ffmpeg', 'ustreamer', 'libturbojpeg0'],
	...['openssh-server', 'openssh-client'],
	...['gstreamer1.0-tools', 'gstreamer1.0-plugins-base', 'gstreamer1.0-plugins-good'],
	...['python3-gi', 'gir1.2-gst-rtsp-server-1.0', 'gstreamer1.0-plugins-bad'],
	...['xvfb', 'libglfw3', 'libgl1', 'libgl1-mesa-dri', 'libglx-mesa0', 'chromium'],
	...['pulseaudio', 'libasound2-plugins', 'libopus0', 'mpv'],
];

function fail(message) {
	console.error(message);
	process.exit(2);
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : benchmarks;
if (chosen.some(name => !benchmarks.includes(name))) fail(`The benchmarks are: ${benchmarks.join(' ')}`);
if (process.getuid() !== 0) fail('The benchmarks make network namespaces, which needs root.');
const missing = installPackages(packages);
if (missing.length > 0) fail(`The benchmarks need: ${installLine(missing)}`);

console.log(
	`${os.availableParallelism()} cores of ${os.cpus()[0].model}, Linux ${os.release()}, Node ${process.version}`,
);
for (const name of chosen) {
	const isolated = path.join(import.meta.dirname, '../test/rig/isolated');
	const {status} = spawnSync(isolated, [process.execPath, path.join(import.meta.dirname, `${name}.js`)], {
		stdio: 'inherit',
	});
	if (status !== 0) process.exitCode = 1;
}
