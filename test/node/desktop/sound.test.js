import fs from 'node:fs';
import {addDistantSpeaker, startPulseAudio} from '../../rig/pulseaudio.js';
import {levelsOf, writeAlsaDevices} from '../../rig/sound.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {startNode, startShell} from '../../rig/vconsole.js';
import {startX} from '../../rig/x-server.js';

const test = testWith(
	'xvfb',
	'libglfw3',
	'libxrandr2',
	'libgl1',
	'libgl1-mesa-dri',
	'ffmpeg',
	'libasound2',
	'libopus0',
	'pulseaudio',
	'libasound2-plugins',
);

test('a window plays its sound through ALSA, at its volume, and lets go of the card while it is muted', async t => {
	const {env} = await startX(t);
	const node = await startNode(t, [], {env, config: '[sound]\noutput = ear'});
	const shell = startShell(t, ['--host', node.address]);
	await shell.run(`start-ingest 1 test:ball ${node.address} mjpeg 160 96 audio=test:tone`);
	await shell.run('start-display 1 0 0 160 96');
	const window = async check =>
		shell.flow(node.address, stats => stats.kind === 'display' && stats.state === 'live' && check(stats));
	await window(({sound}) => /cannot play through ear: there is no such device.*sound\.output/.test(sound.reason));

	writeAlsaDevices(node.home);
	const ear = `${node.home}/ear.raw`;
	/** The level and the pitch of the last tenth of a second. */
	function heard() {
		const bytes = fs.existsSync(ear) ? fs.readFileSync(ear) : Buffer.alloc(0);
		const left = Array.from({length: bytes.length < 19_200 ? 0 : 4800}, (_, place) =>
			bytes.readInt16LE((bytes.length & ~3) - 4 * (place + 1)),
		);
		const cycles = left.filter((sample, place) => sample > 0 && left[place - 1] <= 0).length;
		return `${Math.round(20 * Math.log10(Math.max(0, ...left) / 32_768))} dB ${Math.round(cycles / 10) * 100} Hz`;
	}

	await until(heard, () => heard() === '-18 dB 1000 Hz');
	const {frames} = await window(({sound}) => sound.reason === '');
	await window(stats => stats.frames > frames + 20);
	await shell.run('set-control display:1 volume 50');
	await until(heard, () => heard() === '-30 dB 1000 Hz');
	const holdsCard = () =>
		fs
			.readdirSync(`/proc/${node.child.pid}/fd`)
			.some(
				fd =>
					fs.existsSync(`/proc/${node.child.pid}/fd/${fd}`) &&
					fs.realpathSync.native(ear) === fs.readlinkSync(`/proc/${node.child.pid}/fd/${fd}`),
			);
	t.true(holdsCard());
	await shell.run('set-control display:1 mute on');
	await until('the card to be closed', () => !holdsCard());
});

test('a window plays through a sound server whose speaker is far behind, and a microphone there hears it', async t => {
	const [x, server] = [await startX(t), await startPulseAudio(t)];
	await addDistantSpeaker(server);
	const env = {...x.env, ...server, PULSE_SOURCE: 'null.monitor'};
	const shell = startShell(t, [], {env, config: '[sound]\noutput = pulse'});
	await shell.run('start-display test:ball audio=test:tone');
	await shell.run('start-ingest 1 test:bars @local mjpeg 64 64 audio=alsa:pulse');
	await shell.flow('local', ({streamId, sound}) => streamId === 1 && sound?.level?.nowDb === -18);
	const recordsWholeTone = async () => {
		await shell.run('start-record 1');
		await shell.run('wait-frames 1 20');
		const {meanDb, bandDb} = await levelsOf((await shell.run('stop-record 1')).file, 1000);
		return bandDb > -22 && meanDb - bandDb < 1;
	};

	t.true(await until('a tone with no gaps', recordsWholeTone));
});
