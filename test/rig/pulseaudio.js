// A real sound server with no hardware. Its speaker is `null`, which `null.monitor` hears.
import {execFile} from 'node:child_process';
import fs from 'node:fs';
import {promisify} from 'node:util';
import {scratch} from './scratch.js';
import {until} from './until.js';
import {launch} from './vconsole.js';

/** Gives the variables that lead a program to it. */
export async function startPulseAudio(t) {
	const home = scratch(t);
	const modules = [
		'module-null-sink rate=48000 norewinds=1',
		`module-native-protocol-unix auth-anonymous=1 socket=${home}/socket`,
	];
	const options = ['-n', '--exit-idle-time=-1', '--use-pid-file=no', ...modules.flatMap(each => ['-L', each])];
	launch(t, ['pulseaudio', ...options], {env: {...process.env, HOME: home, XDG_RUNTIME_DIR: home}});
	await until('PulseAudio', () => fs.existsSync(`${home}/socket`));
	return {PULSE_SERVER: `unix:${home}/socket`};
}

/** Puts a quarter of a second between programs and the speaker, as Bluetooth does. */
export async function addDistantSpeaker({PULSE_SERVER}) {
	const pactl = line => promisify(execFile)('pactl', ['-s', PULSE_SERVER, ...line.split(' ')]);
	await pactl(`load-module module-tunnel-sink server=${PULSE_SERVER} sink=null sink_name=distant latency_msec=250`);
	await until('the speaker', () => pactl('set-default-sink distant').catch(() => false));
}
