import {withoutSecrets} from '../../base/text/sanitize.js';
import {Anchor, ScaleMode} from '../../protocol/devices.js';
import {defineCommand, type Command} from '../command.js';
import {choice, stream, word} from '../parameters.js';

const target = word('TARGET', ({session}) =>
	session.state.flows.filter(({kind}) => kind === 'output').map(({to}) => to),
);

const startOutput = defineCommand({
	name: 'start-output',
	summary: 'Feeds a stream to a virtual camera, a framebuffer or a media server',
	details: 'TARGET is /dev/videoN, /dev/fbN, a URL (rtsp, rtmp, srt, rtp, sap) or a name from the config.',
	parameters: {streamId: stream, target},
	options: {
		codec: word('NAME', () => ['h264', 'mjpeg', 'raw', 'yuyv', 'yuv420']),
		size: word('WxH'),
		bitrate: word('KBPS'),
		sdp: word('FILE'),
		scale: choice(Object.keys(ScaleMode)),
		anchor: choice(Object.keys(Anchor)),
		geometry: word('WxH'),
		depth: choice(['16', '32']),
		stride: word('BYTES'),
	},
	async run({streamId, target: name, ...options}, {session}) {
		await session.request('startOutput', {
			streamId,
			target: name,
			options: Object.entries(options).map(([key, value]) => ({name: key, value})),
		});
		return {streamId, target: withoutSecrets(name)};
	},
	text: result => [`start-output: stream=${result.streamId} target=${result.target}`, '  ok'],
});

const stopOutput = defineCommand({
	name: 'stop-output',
	summary: 'Stops one output',
	parameters: {streamId: stream, target},
	async run(input, {session}) {
		await session.request('stopOutput', input);
		return {streamId: input.streamId, target: withoutSecrets(input.target)};
	},
	text: result => [`stop-output: stream=${result.streamId} target=${result.target}`, '  ok'],
});

/** Handing streams to other programs and devices. */
export const outputCommands: Command[] = [startOutput, stopOutput];
