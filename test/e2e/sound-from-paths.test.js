// The sound of a `url` that is a path, where one ffmpeg reads both pictures and sound.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {ffmpeg} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {assertInStep, writeClapper} from '../rig/sound.js';
import {testWith} from '../rig/test-with.js';
import {launch, startShell} from '../rig/vconsole.js';

const test = testWith('ffmpeg');

/** Records each of these paths with its own sound, and gives each recording's last file and what ails its sound. */
async function recordAll(t, paths, frames) {
	const config = Object.entries(paths).map(([name, file]) => `[source.${name}]\nurl = ${file}\n`);
	const shell = startShell(t, [], {config: config.join('')});
	const ids = {};
	for (const name of Object.keys(paths))
		ids[name] = (await shell.run(`start-record ${name} ${name} audio=auto`)).streamId;
	const results = {};
	for (const [name, id] of Object.entries(ids)) {
		const {sound} = await shell.flow(
			'local',
			each => each.kind === 'record' && each.streamId === id && each.frames > frames,
		);
		results[name] = {...(await shell.run(`stop-record ${id}`)), reason: sound.reason};
	}

	return results;
}

/** Copies a film's first seconds to another file, with these arguments. */
function cutter(t) {
	const directory = scratch(t);
	const film = writeClapper(directory, 'film.mkv', {sound: '-c:a pcm_s16le'});
	return (name, options) => {
		const file = path.join(directory, name);
		ffmpeg(`-i ${film} -t 3 -c:v copy ${options} ${file}`);
		return file;
	};
}

test('MPEG-TS and a playlist play with their sound in step, loop after loop', async t => {
	const cut = cutter(t);
	const withSound = {
		// Its sound begins after its pictures, and lies far behind them in the file.
		late: cut('late.ts', '-af atrim=start=0.3 -c:a aac -b:a 32k -muxdelay 1.6 -pes_payload_size 8000'),
		mpeg2: cut('mpeg2.ts', '-c:v mpeg2video -c:a mp2'),
		list: cut('list.m3u8', '-c:a aac -hls_time 1 -hls_playlist_type vod'),
		telephone: cut('telephone.flv', '-c:a aac -ar 8000'),
	};
	const {mute, ...recorded} = await recordAll(t, {...withSound, mute: cut('mute.ts', '-an')}, 340);
	t.regex(mute.reason, /mute\.ts: it has no sound$/);
	for (const [name, {file, fileCount, reason}] of Object.entries(recorded)) {
		t.deepEqual([reason, fileCount], ['', 1], name);
		await assertInStep(t, name, file, {least: 5, codec: 'aac', bySamples: true});
	}
});

test('sound that turns into 5.1, or that starts after the probe, is converted', async t => {
	const cut = cutter(t);
	const [changing, surround] = [cut('changing.ts', '-t 1 -c:a aac'), cut('surround.ts', '-c:a aac -ac 6')];
	fs.appendFileSync(changing, fs.readFileSync(surround));
	const afterProbe = cut('after-probe.ts', '-t 10 -af atrim=start=7.1 -c:a aac');
	const recorded = await recordAll(t, {changing, afterProbe}, 480);
	await assertInStep(t, 'changing', recorded.changing.file, {least: 5});
	await assertInStep(t, 'after the probe', recorded.afterProbe.file, {least: 1});
});

test("a FIFO's writer is never cut off, whether it has sound or not", async t => {
	const directory = scratch(t);
	const film = writeClapper(directory, 'film.mkv', {sound: '-c:a pcm_s16le'});
	const kinds = {
		raw: '-c:v rawvideo -c:a copy -f nut',
		vp8: '-c:v libvpx -deadline realtime -c:a libopus -f webm',
		mute: '-c:v copy -an -f nut',
	};
	const paths = Object.fromEntries(Object.keys(kinds).map(name => [name, path.join(directory, name)]));
	// Each writes once, so a second ffmpeg would find nothing to read.
	for (const [name, options] of Object.entries(kinds)) {
		execFileSync('mkfifo', [paths[name]]);
		launch(t, ['ffmpeg', ...`-v error -y -i ${film} ${options} ${paths[name]}`.split(' ')]);
	}

	const {mute, raw, vp8} = await recordAll(t, paths, 170);
	t.regex(mute.reason, /it has no sound$/);
	await assertInStep(t, 'raw', raw.file, {codec: 'aac'});
	await assertInStep(t, 'VP8', vp8.file, {codec: 'aac'});
});
