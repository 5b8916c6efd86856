// Microphones with real drivers: snd-aloop, whose capture hears what is played into it, and a webcam's snd-usb-audio.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import {Pcm} from '#dist/native/alsa.js';
import {eventually, startPlugging, writeColouredFrames} from '../rig/guest-devices.js';
import {flowOf, guestNodes, ingest} from '../rig/guest-nodes.js';
import {levelsOf} from '../rig/sound.js';

export const prepare = writeColouredFrames;

const microphone = 'alsa:hw:Loopback,1';
const driver = '/sys/bus/platform/drivers/snd_aloop';
const tiny = 'mjpeg 32 32 5 1';

/** Keeps 500 Hz at -12 dBFS playing into the loopback card, until the function that it gives is called. */
async function playTone(step) {
	const pcm = await Pcm.open('hw:Loopback,0', 'playback');
	const cycles = Int16Array.from({length: 1920}, (_, place) => 8192 * Math.sin((2 * Math.PI * (place >> 1)) / 96));
	let isPlaying = true;
	const playing = (async () => {
		for (let rest = cycles; isPlaying;) {
			try {
				rest = rest.subarray(2 * pcm.write(rest));
				if (rest.length === 0) rest = cycles;
				else await new Promise(resolve => setTimeout(resolve, 40));
			} catch {
				await pcm.prepare();
			}
		}

		await pcm.close();
	})();
	const stop = async () => {
		isPlaying = false;
		await playing;
	};

	step.teardown(stop);
	return stop;
}

export const steps = {
	async 'a tone is captured through snd-aloop under two names, and a microphone that is busy or gone says so and comes back'(
		step,
	) {
		const {shell, box} = await guestNodes();
		const indexes = async () =>
			(await shell.run('enum-devices')).devices.flatMap(({index, id}) => (index === undefined ? [] : id));
		const before = await indexes();
		execFileSync('/sbin/modprobe', ['snd-aloop', 'pcm_substreams=1']);
		const listed = await eventually('the card', async () =>
			(await shell.run('enum-devices')).devices.find(({path}) => path === microphone),
		);
		assert.deepEqual([listed.kind, listed.index, await indexes()], ['microphone', undefined, before]);

		const holder = await Pcm.open('hw:Loopback,1', 'capture');
		await ingest(step, shell, 30, 'test:bars', box.address, tiny, `audio=${microphone}`);
		const sound = async check => flowOf(shell, box, 30, stats => stats.state === 'live' && check(stats.sound));
		await sound(({reason}) => /it is busy/.test(reason));
		await holder.close();
		const stopTone = await playTone(step);
		await sound(({level}) => level?.nowDb === -12);
		const otherName = `plughw:CARD=${/\d+$/.exec(fs.readlinkSync('/proc/asound/Loopback'))},DEV=1`;
		await ingest(step, shell, 33, 'test:bars', box.address, tiny, `audio=alsa:${otherName}`);
		const isHeardByOtherName = async () => flowOf(shell, box, 33, stats => stats.sound?.level?.nowDb === -12);
		await isHeardByOtherName();
		await shell.run('start-record 30');
		await shell.run('wait-frames 30 12 60');
		const {file} = await shell.run('stop-record 30');
		const {codec, meanDb, bandDb} = await levelsOf(file, 500);
		assert.ok(codec === 'opus' && bandDb > -24 && meanDb - bandDb < 3, `${codec} ${meanDb} ${bandDb}`);

		await stopTone();
		// Unbinding waits until the node has closed the device.
		await fs.promises.writeFile(`${driver}/unbind`, 'snd_aloop.0');
		await sound(({reason}) => /unplugged|no such device/.test(reason));
		await fs.promises.writeFile(`${driver}/bind`, 'snd_aloop.0');
		await playTone(step);
		await sound(({level}) => level?.nowDb === -12);
		await isHeardByOtherName();
	},
};

export const longSteps = {
	async 'audio=auto takes the microphone of its own webcam, and says when the camera has none'(step) {
		const {shell, box} = await guestNodes();
		const plugging = startPlugging(step, {quirk: 'slow-microphone', serial: 'MIC'});
		await plugging.holding();
		await plugging.answer();
		const {path, unplug} = await plugging.plugged();
		const mine = await eventually('its microphone', async () =>
			(await shell.run('enum-devices')).devices.find(({driver}) => driver === 'USB-Audio'),
		);
		// The emulated webcam has no isochronous transfers, so its microphone is kept busy, and the reason names it.
		const card = /hw:(\w+)/.exec(mine.path)[1];
		const number = /\d+$/.exec(fs.readlinkSync(`/proc/asound/${card}`))[0];
		const holder = await fs.promises.open(`/dev/snd/pcmC${number}D0c`, fs.constants.O_NONBLOCK);
		await ingest(step, shell, 31, path, box.address, 'audio=auto');
		await ingest(step, shell, 32, '/dev/video0', box.address, 'mjpeg 320 180 5 1', 'audio=auto');
		await flowOf(shell, box, 32, ({state, sound}) => state === 'live' && /has no microphone/.test(sound.reason));
		await flowOf(
			shell,
			box,
			31,
			({state, sound}) => state === 'live' && sound.reason.includes(`hw:${card},0: it is busy`),
		);
		const unplugging = unplug();
		await flowOf(shell, box, 31, ({sound}) => !sound.reason.includes('busy'));
		await holder.close();
		await unplugging;
		await flowOf(shell, box, 31, ({sound}) => /unplugged/.test(sound.reason));
	},
};
