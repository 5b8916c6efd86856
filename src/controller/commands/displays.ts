import {Anchor, ScaleMode} from '../../protocol/devices.js';
import {defineCommand, type Command, type Parameter} from '../command.js';
import {audio, integer, optional, streamOrSource, u16} from '../parameters.js';
import {startOn, streamOf} from '../sources.js';

const position = (name: string): Parameter<number | undefined> => optional(integer(name, -0x8000, 0x7fff));

const startDisplay = defineCommand({
	name: 'start-display',
	summary: 'Shows a stream or a source in a window, fitted and centred',
	details:
		'A size of 0 is 1280x720. The display is then a device, and its controls steer it. It plays the sound that a stream has, or that audio= adds to a SOURCE.',
	parameters: {
		subject: streamOrSource,
		x: position('X'),
		y: position('Y'),
		width: optional(u16('WIDTH')),
		height: optional(u16('HEIGHT')),
		noSignalFps: optional(integer('NO_SIGNAL_FPS', 0, 60)),
	},
	options: {audio},
	async run({subject, x = 0, y = 0, width = 0, height = 0, noSignalFps = 0, audio: sound}, context) {
		const display = {
			x,
			y,
			width,
			height,
			scaleMode: ScaleMode.fit,
			anchor: Anchor.center,
			noSignalFps: noSignalFps || 15,
		};
		const stopEarlier = async (streamId: number): Promise<unknown> =>
			context.session.request('stopDisplay', {streamId});
		return startOn(subject, context, {audio: sound, stopEarlier}, async streamId => {
			await context.session.request('startDisplay', {streamId, ...display, reserved: 0});
			return {streamId, ...display};
		});
	},
	text: ({streamId, x, y, width, height, noSignalFps}) => [
		`start-display: stream=${streamId} pos=${x},${y} size=${width}x${height} no_signal_fps=${noSignalFps}`,
		'  ok',
	],
});

const stopDisplay = defineCommand({
	name: 'stop-display',
	summary: "Closes a stream's window",
	parameters: {subject: streamOrSource},
	async run({subject}, context) {
		const streamId = await streamOf(subject, 'display', context);
		await context.session.request('stopDisplay', {streamId});
		return {streamId};
	},
	text: ({streamId}) => [`stop-display: stream=${streamId}`, '  ok'],
});

const enumMonitors = defineCommand({
	name: 'enum-monitors',
	summary: "Lists a node's X11 monitors",
	parameters: {},
	run: async (_input, {session}) => session.request('enumMonitors', {}),
	text: ({monitors}) => [
		'monitors:',
		...monitors.map(
			({name, x, y, width, height}, index) => `  [${index}] ${name} pos=${x},${y} size=${width}x${height}`,
		),
	],
});

/** Windows and monitors. */
export const displayCommands: Command[] = [startDisplay, stopDisplay, enumMonitors];
