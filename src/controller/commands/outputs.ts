import {withoutSecrets} from '../../base/text/sanitize.js';
import {Anchor, ScaleMode} from '../../protocol/devices.js';
import {defineCommand, type Command} from '../command.js';
import {audio, choice, streamOrSource, word} from '../parameters.js';
import {startOn, streamOf} from '../sources.js';

const target = word('TARGET', ({session}) =>
	session.state.flows.filter(({kind}) => kind === 'output').map(({to}) => to),
);

const startOutput = defineCommand({
	name: 'start-output',
	summary: 'Feeds a stream or a source to a virtual camera, a framebuffer or a media server',
	details: 'TARGET is /dev/videoN, /dev/fbN, a URL (rtsp, rtmp, srt, rtp, sap) or a name from the config.',
	parameters: {subject: streamOrSource, target},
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
		audio,
	},
	async run({subject, target: name, audio: sound, ...given}, context) {
		const {session} = context;
		const stopEarlier = async (streamId: number): Promise<unknown> =>
			session.request('stopOutput', {streamId, target: name});
		return startOn(subject, context, {audio: sound, stopEarlier}, async streamId => {
			const options = Object.entries(given).map(([key, value]) => ({name: key, value}));
			await session.request('startOutput', {streamId, target: name, options});
			return {streamId, target: withoutSecrets(name)};
		});
	},
	text: result => [`start-output: stream=${result.streamId} target=${result.target}`, '  ok'],
});

const stopOutput = defineCommand({
	name: 'stop-output',
	summary: 'Stops one output',
	parameters: {subject: streamOrSource, target},
	async run({subject, target: name}, context) {
		const streamId = await streamOf(subject, 'output', context);
		await context.session.request('stopOutput', {streamId, target: name});
		return {streamId, target: withoutSecrets(name)};
	},
	text: result => [`stop-output: stream=${result.streamId} target=${result.target}`, '  ok'],
});

/** Handing streams to other programs and devices. */
export const outputCommands: Command[] = [startOutput, stopOutput];
