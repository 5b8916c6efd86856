import {parseChoice} from '../base/text/values.js';
import {splitWords} from '../base/text/words.js';
import {integer, program, repeated, string, type Setting} from './setting.js';

const hook = (when: string): Setting<string[]> => repeated('program', splitWords, `Runs when ${when}.`);

const listen: Setting<'streaming' | 'always' | 'never'> = {
	...string("When a USB camera's button is heard: streaming, always (which holds the camera open) or never."),
	default: () => 'streaming',
	parse: text => parseChoice(text, ['streaming', 'always', 'never']),
};

/** The keys by which a node acts on its own. A hook's key is its event's kind, with _ for -. */
export const automationSettings = {
	'startup.command': repeated(
		'command',
		splitWords,
		'A console command to run at start. One that fails is tried again.',
	),

	'button.listen': listen,
	'button.command': program('Runs at a press, instead of saving a picture in the media directory.'),

	'hooks.camera_on': hook('a camera starts to give frames'),
	'hooks.camera_off': hook('a camera stops'),
	'hooks.camera_plugged': hook('a camera appears'),
	'hooks.camera_unplugged': hook('a camera vanishes'),
	'hooks.stream_started': hook('a stream has its first frame'),
	'hooks.stream_interrupted': hook('a stream loses its source'),
	'hooks.stream_resumed': hook('an interrupted stream is back'),
	'hooks.stream_ended': hook('a stream is closed'),
	'hooks.peer_found': hook('a node is heard for the first time'),
	'hooks.peer_lost': hook('a node has been silent too long'),
	'hooks.timeout_ms': integer(30_000, [100, 0x7fff_ffff], "Ends a hook, or the button's program, that runs this long."),
};
