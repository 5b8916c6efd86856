import {scratch} from '../rig/scratch.js';
import {writeAlsaDevices} from '../rig/sound.js';
import {keys, startConsole} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';

testWith(
	'ffmpeg',
	'libasound2',
	'libopus0',
)('at 80 columns each stream with sound shows its level, clipping, long silence, or why it has none', async t => {
	const home = scratch(t);
	writeAlsaDevices(home, {loudness: 1.5});
	const terminal = await startConsole(t, [], {home, hasPreview: false});
	await terminal.sees('Test signal');
	terminal.type(':start-ingest 9 test:bars @local mjpeg 32 32 5\r');
	await terminal.sees(/ 9 .* live/);
	t.notRegex(terminal.text, /SOUND/);
	for (const [id, audio] of ['alsa:null', 'test:tone', 'alsa:mic', 'alsa:gone'].entries())
		terminal.type(`start-ingest ${id} test:bars @local mjpeg 32 32 5 audio=${audio}\r`);
	await terminal.sees('no sound yet');
	terminal.type(keys.escape, '3', '+');
	await terminal.sees(/SOUND[^]* 1 .* live .*█{5}·· +-18 [^]* 2 .*█{7} CLIP[^]* 3 .*no sound/);
	terminal.type('g', 'jjj');
	await terminal.sees('no sound: microphone gone: there is no such device');
	await terminal.sees(/ 0 .*silent 1\d s/);
});

testWith('libopus0')('A chooses the sound that r then records a camera with', async t => {
	const terminal = await startConsole(t, [], {hasPreview: false});
	await terminal.sees('Brightness');
	terminal.type('A');
	await terminal.sees(/Sound for .*Test signal[^]*None[^]*Its own[^]*Test tone/);
	terminal.type('j', keys.enter);
	await terminal.sees('now start this device with audio=auto');
	terminal.type('r');
	await terminal.sees(/recording +live .*█{5}·· +-18/);
	t.regex(terminal.text, /SOUND/);
});
