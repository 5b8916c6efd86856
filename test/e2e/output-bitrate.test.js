import dgram from 'node:dgram';
import {once} from 'node:events';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startShell} from '../rig/vconsole.js';

const test = testWith('ffmpeg');
const [fps, frameCount] = [30, 45];

/** A receiver of RTP, and of its RTCP on the same port. */
async function startRtpReceiver(t) {
	const socket = dgram.createSocket({type: 'udp4', recvBufferSize: 2 ** 22});
	const bytesByTime = new Map();
	socket.on('message', packet => {
		if ((packet[1] & 0x7f) !== 96) return;
		const time = packet.readUInt32BE(4);
		bytesByTime.set(time, (bytesByTime.get(time) ?? 0) + packet.length - 12);
	});
	await once(socket.bind(0, '127.0.0.1'), 'listening');
	t.teardown(() => socket.close());
	const {port} = socket.address();
	return {
		url: `rtp://127.0.0.1:${port}?rtcpport=${port}`,
		/** The size of the first frames, and the time that they stand for. */
		async measure() {
			await until(`${frameCount} frames`, () => bytesByTime.size > frameCount, 90_000);
			const times = [...bytesByTime.keys()];
			const bytes = times.slice(0, frameCount).reduce((sum, time) => sum + bytesByTime.get(time), 0);
			const seconds = Math.max(frameCount / fps, ((times[frameCount] - times[0]) >>> 0) / 90_000);
			return {kilobits: (bytes * 8) / 1000, seconds};
		},
	};
}

for (const format of ['mjpeg', 'h264']) {
	test(`bitrate= and its config key set the rate of an output whose stream is ${format}`, async t => {
		const receivers = [await startRtpReceiver(t), await startRtpReceiver(t)];
		const shell = startShell(t, [], {config: `[output.wide]\ntarget = ${receivers[1].url}\nbitrate = 400`});
		await shell.run(`start-output 1 ${receivers[0].url} bitrate=80`);
		await shell.run('start-output 1 wide');
		// Noise takes every bit that it is given.
		await shell.run(`start-ingest 1 test:noise @local ${format} 160 120 ${fps} 1`);
		const [narrow, wide] = [await receivers[0].measure(), await receivers[1].measure()];
		const figures = JSON.stringify({narrow, wide});
		// An encoder may be ahead by its buffer, which holds a second.
		t.true(narrow.kilobits <= 80 * (narrow.seconds + 1.5), figures);
		t.true(wide.kilobits <= 400 * (wide.seconds + 1.5), figures);
		t.true(wide.kilobits >= (400 * frameCount) / fps / 2, figures);
	});
}
