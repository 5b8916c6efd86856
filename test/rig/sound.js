// A film with a flash and a beep at the same moments, and ffmpeg as the judge of where they end up.
import {execFile} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {promisify} from 'node:util';
import {ffmpeg} from './pictures.js';

/** Writes 30 s of film into a directory. Each second has a flash and a beep of 0.2 s, from 0.5 s on. */
export function writeClapper(
	directory,
	name,
	{sound = '-c:a libopus', picture = '-c:v libx264 -preset ultrafast -g 25', loudness = 0.5} = {},
) {
	const isOn = time => `between(mod(${time}\\,1)\\,0.499\\,0.699)`;
	const flashes = `color=black:160x96:r=50:d=30,drawbox=c=white:t=fill:enable=${isOn('t')}`;
	const beeps = `aevalsrc=${isOn('t')}*${loudness}*sin(2*PI*1000*t):s=48000:d=30`;
	fs.mkdirSync(directory, {recursive: true});
	const file = path.join(directory, name);
	ffmpeg(`-f lavfi -i ${flashes} -f lavfi -i ${beeps} ${picture} ${sound} ${file}`);
	return file;
}

/** Runs ffmpeg on an input, and gives what it reports. `input` is a file, or ffmpeg's arguments. */
export async function listen(input, filters, {seconds} = {}) {
	const source = Array.isArray(input) ? input : ['-i', input];
	const args = [
		'-hide_banner',
		'-nostats',
		...source,
		...(seconds ? ['-t', seconds] : []),
		...filters,
		'-f',
		'null',
		'-',
	];
	const {stderr} = await promisify(execFile)('ffmpeg', args, {timeout: 60_000, killSignal: 'SIGKILL'});
	return {report: stderr, codec: /Audio: (\w+)/.exec(stderr)?.[1]};
}

/**
 * How many milliseconds after each whole flash its beep starts, and the codec of the sound.
 * With `bySamples` the sound's own times are ignored, as by a player that counts samples.
 */
export async function claps(input, {bySamples = false, flashSlackMs = 12, ...options} = {}) {
	const hear = `${bySamples ? 'asetpts=N/SR/TB+STARTPTS,' : ''}silencedetect=n=-25dB:d=0.3`;
	const {report, codec} = await listen(input, ['-vf', 'blackdetect=d=0.3:pix_th=0.3', '-af', hear], options);
	const times = pattern => [...report.matchAll(pattern)].map(([, time]) => 1000 * time);
	// Each filter also reports the end of the input, and a busy machine drops a flash's first pictures.
	const flashes = times(/black_end:([\d.]+)/g).filter(end =>
		times(/black_start:([\d.]+)/g).some(next => Math.abs(next - end - 200) < flashSlackMs),
	);
	const beeps = times(/silence_end: ([\d.]+)/g).filter(end =>
		times(/silence_start: ([\d.]+)/g).some(next => Math.abs(next - end - 200) < 50),
	);
	const offsets = flashes.flatMap(flash =>
		beeps.map(beep => Math.round(beep - flash)).filter(offset => Math.abs(offset) < 500),
	);
	return {offsets, codec, report};
}

/** Checks that so many flashes at least have their beep, all within 45 ms. A live input is watched again if need be. */
export async function assertInStep(t, label, input, {least = 2, codec, ...options} = {}) {
	const found = await claps(input, options);
	for (let tries = 4; options.seconds && found.offsets.length < least && tries > 0; tries--)
		found.offsets.push(...(await claps(input, options)).offsets);
	t.log(`${label}: ${found.codec}, ${found.offsets.join(' ')} ms`);
	t.true(found.offsets.length >= least, `${label}: ${found.report}`);
	t.deepEqual(
		found.offsets.filter(offset => Math.abs(offset) > 45),
		[],
		label,
	);
	if (codec) t.is(found.codec, codec, label);
}

/** The level of an input's loudest sample in dBFS, and of its mean in a narrow band around a pitch. */
export async function levelsOf(input, hertz, options) {
	const band = `bandpass=f=${hertz}:width_type=h:w=${hertz / 10}`;
	const {report, codec} = await listen(input, ['-vn', '-af', `volumedetect,${band},${band},volumedetect`], options);
	const level = (filter, name) =>
		Number(new RegExp(`volumedetect_${filter} .*${name}_volume: (\\S+)`).exec(report)?.[1]);
	return {codec, peakDb: level(0, 'max'), meanDb: level(0, 'mean'), bandDb: level(3, 'mean')};
}

/** Gives a home the ALSA devices `mic`, which hears 440 Hz, and `ear`, which writes what it is played to ear.raw. */
export function writeAlsaDevices(home, {loudness = 0.25} = {}) {
	ffmpeg(`-y -f lavfi -i aevalsrc=${loudness}*sin(2*PI*440*t):s=48000:c=stereo:d=90 -f s16le ${home}/mic.raw`);
	const device = (name, files) => `pcm.${name} { type file; slave.pcm null; format raw; ${files} }\n`;
	fs.writeFileSync(
		`${home}/.asoundrc`,
		device('mic', `file /dev/null; infile ${home}/mic.raw`) + device('ear', `file ${home}/ear.raw`),
	);
}
