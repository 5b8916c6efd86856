import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import plainTest from 'ava';
import {MatroskaMuxer} from '#dist/media/containers/matroska/muxer.js';
import {readMatroska} from '#dist/media/containers/matroska/reader.js';
import {createG711Decoder} from '#dist/media/convert/sound/coders.js';
import {MemoryBudget} from '#dist/media/memory-budget.js';
import {CardClock} from '#dist/media/sound/card-clock.js';
import {opusTrack, samplesOf, silence, SoundFrame, soundTrack} from '#dist/media/sound/frame.js';
import {LevelMeter} from '#dist/media/sound/level.js';
import {Playout} from '#dist/media/sound/playout.js';
import {SoundTimeline} from '#dist/media/sound/timeline.js';
import {readSound} from '#dist/net/sound-messages.js';
import {inStep} from '#dist/node/modules/desktop/window/speaker.js';
import {ResendBuffer} from '#dist/node/modules/peers/complete/resend-buffer.js';
import {LivePackets} from '#dist/node/modules/named-sources/live-packets.js';
import {WhepSender} from '#dist/node/modules/web/whep/sender.js';
import {WhepSoundSender} from '#dist/node/modules/web/whep/sound-sender.js';
import {SoundCodec} from '#dist/protocol/sound.js';
import {encodedGradient, ffmpeg, formatOf, frameOf} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {testWith} from '../rig/test-with.js';

const test = testWith('ffmpeg');
const hourMs = 3_600_000;
const aac = (sampleRate, channels) => soundTrack({codec: SoundCodec.aac, sampleRate, channels});
const g711 = codec => soundTrack({codec, sampleRate: 8000, channels: 1});
const packetAt = pts => new SoundFrame(Buffer.from('fcaabb', 'hex'), opusTrack, pts, 1000);
const jitter = step => (Math.imul(step, 0x9e37_79b1) >>> 0) / 2 ** 32;

for (const ppm of [200, -200]) {
	plainTest.serial(
		`a click stays at its time for an hour, by the count of samples, with a card that is ${ppm} ppm off`,
		t => {
			const samplesPerMs = 48 * (1 + ppm / 1e6);
			const [clock, timeline] = [new CardClock(), new SoundTimeline(opusTrack, 0)];
			const clickEveryMs = 60_000;
			const errors = [];
			let [read, played, start, silences] = [0, 0, undefined, 0];
			// The node reads at uneven times, and learns the time of each read up to 8 ms late.
			for (let step = 1, now = 0; now < hourMs + 1000; step++) {
				now += 100 + 200 * jitter(step);
				const samples = new Int16Array(2 * (Math.floor(now * samplesPerMs) - read));
				const click = Math.round(Math.floor(now / clickEveryMs) * clickEveryMs * samplesPerMs) - read;
				if (click > 0) samples.fill(20_000, 2 * click, 2 * click + 20);
				read += samples.length / 2;
				for (const frame of clock.push(samples, now + 8 * jitter(7 * step))) {
					const placed = timeline.place(packetAt(frame.pts));
					start ??= placed[0].pts;
					silences += Math.abs(placed.length - 1);
					if (frame.peak > 0) {
						const heardAt = start + (played + samplesOf(frame.data).findIndex(Boolean) / 2) / 48;
						errors.push(heardAt - Math.round(heardAt / clickEveryMs) * clickEveryMs);
					}

					played += frame.data.length / 4;
				}
			}

			const worst = Math.max(...errors.map(Math.abs));
			t.log(`${worst.toFixed(1)} ms at worst`);
			t.true(errors.length >= 60);
			t.true(worst < 10);
			t.is(silences, 0, 'no frame is added or left out');
		},
	);

	plainTest.serial(`a speaker that is ${ppm} ppm off keeps step for an hour, with no gap or skip`, t => {
		const frame = new Int16Array(1920);
		let [playsUntil, worst] = [0, 0];
		for (let due = 0; due < hourMs; due += 20) {
			worst = Math.max(worst, Math.abs(due - playsUntil));
			playsUntil += inStep(frame, due - playsUntil).length / 2 / (48 * (1 + ppm / 1e6));
		}

		t.true(worst < 5, `${worst}`);
	});

	plainTest.serial(`a camera's AAC that is ${ppm} ppm off its pictures stays within a frame for an hour`, t => {
		const frame = new SoundFrame(Buffer.alloc(9), aac(48_000, 2), 0);
		const timeline = new SoundTimeline(frame.track, 0);
		let [counted, worst] = [0, 0];
		for (let pts = 0; pts < hourMs; pts += frame.durationMs * (1 + ppm / 1e6)) {
			for (const {data, durationMs} of timeline.place(frame.at(pts))) {
				if (data === frame.data) worst = Math.max(worst, Math.abs(counted - pts));
				counted += durationMs;
			}
		}

		t.true(worst > 0 && worst < 21, `${worst}`);
	});
}

plainTest.serial('samples that a card has lost move the time on, and are not spread over what follows', t => {
	const clock = new CardClock();
	let last;
	for (let now = 20; now <= 4000; now += 20)
		if (now < 500 || now > 800) last = clock.push(new Int16Array(1920), now).at(-1) ?? last;
	t.true(Math.abs(last.pts - 3980) < 1, `${last.pts}`);
});

plainTest.serial('a timeline fills gaps with silence, leaves out repeats, and skips a long absence', t => {
	const timeline = new SoundTimeline(opusTrack, 1000);
	const place = pts => timeline.place(packetAt(pts)).map(frame => `${frame.peak ? 'sound' : 'silence'} ${frame.pts}`);
	t.deepEqual(place(990), []);
	t.deepEqual(place(1025), ['silence 1005', 'sound 1025']);
	t.deepEqual(place(1048), ['sound 1045']);
	t.deepEqual(place(1025), []);
	t.deepEqual(place(1107), ['silence 1065', 'silence 1085', 'sound 1105']);
	t.deepEqual(
		timeline.fillUntil(1170).map(({pts}) => pts),
		[1125, 1145],
	);
	t.deepEqual(place(hourMs), [`sound ${hourMs}`]);
});

plainTest.serial('sound in long packets is not laid more than 40 ms late', t => {
	const frame = new SoundFrame(Buffer.alloc(1024), g711(SoundCodec.pcma), 0, 1);
	const timeline = new SoundTimeline(frame.track, 0);
	const times = Array.from({length: 100}, (_, place) => place * (frame.durationMs - 5));
	const errors = times.flatMap(pts => timeline.place(frame.at(pts)).flatMap(each => (each.peak ? each.pts - pts : [])));
	t.true(errors.length > 85);
	t.true(Math.max(...errors.map(Math.abs)) <= 40);
});

plainTest.serial('the meter holds a peak for three seconds, and counts the seconds of silence', t => {
	const meter = new LevelMeter();
	const feed = (peak, from, to) => {
		for (let now = from; now < to; now += 20) meter.add({peak}, now);
		return meter.read(to);
	};

	t.deepEqual(feed(32_767, 0, 100), {nowDb: 0, peakDb: 0, isClipping: true, silentSeconds: 0});
	t.deepEqual(feed(3277, 100, 1000), {nowDb: -20, peakDb: 0, isClipping: true, silentSeconds: 0});
	t.deepEqual(feed(3277, 1000, 4000), {nowDb: -20, peakDb: -20, isClipping: false, silentSeconds: 0});
	t.deepEqual(feed(0, 4000, 16_000), {nowDb: -90, peakDb: -90, isClipping: false, silentSeconds: 12});
});

plainTest.serial("a peer's sound that cannot be true is refused with a reason", t => {
	const opus = {codec: SoundCodec.opus, sampleRate: 48_000, channels: 2};
	const read = (format, hex) =>
		readSound({format, problem: '', pts: 1, peak: 0xffff, data: Buffer.from(hex, 'hex')}, Number);
	t.like(read(opus, 'fc00').frame, {durationMs: 20, peak: undefined});
	for (const hex of ['ff00', 'ff3f']) t.is(read(opus, hex).problem, 'its frames are damaged');
	for (const change of [{sampleRate: 0}, {channels: 9}, {codec: SoundCodec.pcm}, {codec: 1}])
		t.regex(read({...opus, ...change}, 'fc00').problem, /does not know/);
});

test('every code of G.711 decodes as in ffmpeg, but that the loudest reads as full scale', t => {
	const codes = Buffer.from(Array.from({length: 256}, (_, code) => code));
	for (const [codec, name] of [
		[SoundCodec.pcma, 'alaw'],
		[SoundCodec.pcmu, 'mulaw'],
	]) {
		let ours;
		createG711Decoder({frame: ({data}) => (ours = samplesOf(data))}).write(new SoundFrame(codes, g711(codec), 0));
		const theirs = ffmpeg(`-f ${name} -ar 8000 -i - -f s16le -`, codes);
		const expected = [...codes].map(code => theirs.readInt16LE(2 * code));
		const top = Math.max(...expected);
		t.deepEqual(
			[...codes].map(code => ours[12 * code + 11] || 0),
			expected.map(sample => (Math.abs(sample) === top ? Math.sign(sample) * 32_767 : sample)),
		);
	}
});

function recording(track, pictures, soundAt = () => []) {
	const jpeg = encodedGradient({width: 16, height: 16}, '-pix_fmt yuvj420p -f mjpeg');
	const frames = Array.from({length: pictures}, (_, place) =>
		frameOf(jpeg, formatOf(1, {width: 16, height: 16}), 40 * place),
	);
	const muxer = new MatroskaMuxer(frames[0], new Date(), track);
	const parts = frames.map(frame =>
		Buffer.concat([...muxer.addSound(soundAt(frame.pts), frame.dts), ...muxer.add(frame)]),
	);
	return {header: muxer.header(), parts};
}

test('silence decodes as silence of its length, in each codec', t => {
	for (const track of [opusTrack, aac(48_000, 2), aac(16_000, 1), g711(SoundCodec.pcma), g711(SoundCodec.pcmu)]) {
		const {header, parts} = recording(track, 26);
		const pcm = ffmpeg('-xerror -i - -vn -ac 1 -ar 8000 -f s16le -', Buffer.concat([header, ...parts]));
		t.true(Math.abs(pcm.length / 16 - 1000) <= silence(track).durationMs, `${pcm.length / 16} ms`);
		t.true(Math.max(...new Int16Array(Uint8Array.from(pcm).buffer).map(Math.abs)) <= 8);
	}
});

test('a recording with sound that is cut at any byte gives all its whole pictures and sound', async t => {
	const {header, parts} = recording(opusTrack, 4, pts => [pts - 40, pts - 20].map(time => silence(opusTrack).at(time)));
	const [whole, directory] = [Buffer.concat([header, ...parts]), scratch(t)];
	const ends = parts.map((_, place) => Buffer.concat([header, ...parts.slice(0, place + 1)]).length);
	const cuts = Array.from({length: ends[3] - ends[1] + 1}, (_, place) => ends[1] + place);
	const picturesUpTo = cut => ends.filter(end => end <= cut).length;
	for (const cut of cuts) {
		const file = path.join(directory, `${cut}.mkv`);
		fs.writeFileSync(file, whole.subarray(0, cut));
		let count = 0;
		for await (const {data} of readMatroska(file)) count += Number(data.length > 0);
		t.is(count, picturesUpTo(cut));
	}

	// One ffmpeg decodes the cuts at each byte of two packets of sound and of the picture that follows them.
	const judged = cuts
		.filter(cut => cut >= ends[2])
		.filter(cut => cut < ends[2] + 80 || cut % 8 === 0 || cut > ends[3] - 8);
	const inputs = judged.flatMap(cut => ['-threads', '1', '-i', `${cut}.mkv`]);
	const outputs = judged.flatMap((cut, place) => `-map ${place} -threads 1 -f framecrc ${cut}.txt`.split(' '));
	t.is(spawnSync('ffmpeg', ['-v', 'quiet', '-filter_threads', '1', ...inputs, ...outputs], {cwd: directory}).status, 0);
	for (const cut of judged) {
		const decoded = fs.readFileSync(path.join(directory, `${cut}.txt`), 'utf8');
		t.true(decoded.match(/^0,/gm).length >= picturesUpTo(cut), `pictures at ${cut}`);
		t.true(decoded.match(/^1,/gm).length >= 2 * picturesUpTo(cut) - 2, `sound at ${cut}`);
	}
});

plainTest.serial('a window waits for sound that keeps coming late, and not for one stall', t => {
	const playout = new Playout();
	const lagAfter = (from, to, lateness) => {
		for (let now = from; now < to; now += 20) playout.need(lateness(now), now);
		return playout.lagMs;
	};

	t.is(
		lagAfter(0, 5000, () => 100),
		110,
	);
	t.is(
		lagAfter(5000, 7000, now => (now < 5100 ? 1500 : 100)),
		110,
	);
	t.is(
		lagAfter(7000, 12_000, now => 400 - (now % 300)),
		410,
	);
	t.is(
		lagAfter(12_000, 23_000, () => 100),
		110,
	);
});

plainTest.serial('the wait for sound that comes in bursts holds between them, and ends with the sound', t => {
	const playout = new Playout();
	const lags = new Set();
	for (let now = 0; now < 20_000; now += 20) {
		if (now < 5000 && now % 360 === 0) playout.need(350, now);
		playout.need(0, now);
		if (now < 5000) lags.add(playout.lagMs);
	}

	t.deepEqual([...lags, playout.lagMs], [360, 10]);
});

plainTest.serial("WHEP's pictures wait for sound that comes late", async t => {
	const pictureAges = [];
	const picture = {data: Buffer.alloc(9), pts: performance.now(), keep: () => picture};
	const sound = new WhepSoundSender(opusTrack, new MemoryBudget(1e6), () => {});
	const pictures = new WhepSender({queue: []}, () => {
		pictureAges.push(performance.now() - picture.pts);
		queueMicrotask(() => pictures.sent(true));
	});
	t.true(sound.notePicture(picture) <= 10);
	sound.write(packetAt(performance.now() - 300));
	t.true(await pictures.write(picture, sound.notePicture(picture)));
	t.true(pictureAges[0] > 295);
});

plainTest.serial("a queue's window counts the sound that goes with its pictures", t => {
	const buffer = new ResendBuffer(new MemoryBudget(Infinity), Infinity);
	buffer.add({sequence: 1, frame: frameOf(Buffer.alloc(9), formatOf(1)), sound: Array(50).fill({})});
	buffer.advance();
	t.is(buffer.inFlight.frames, 51);
});

plainTest('a camera that announces sound and sends none says so', async t => {
	const news = await new Promise(sound => {
		const packet = {header: {codec: 'mjpeg', width: 8, height: 8, extradata: Buffer.alloc(0)}, pts: 0, dts: 0};
		new LivePackets({frame() {}, drop() {}, sound}, true).push(packet);
	});
	t.deepEqual(news, {problem: 'none arrives'});
});
