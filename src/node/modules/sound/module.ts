import {changeTestFor} from '../../../base/device-files.js';
import {reasonOf} from '../../../base/errors.js';
import {pcmTrack} from '../../../media/sound/frame.js';
import {notOffered} from '../../../media/sound/reader.js';
import type {ResolvedSource} from '../../../media/source.js';
import type {Rights} from '../../../net/access.js';
import {alsaPrefix, parseAudio, testTone} from '../../../protocol/sound.js';
import {invalid, refused} from '../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import {noControls, type Device, type SoundQuery} from '../../core/provider.js';
import {isSameUnit, listCaptureDevices, type CaptureDevice} from './cards.js';
import {Microphone, type OpenDevices} from './microphone.js';
import {toneSource} from './tone.js';

const scanEveryMs = 1000;
/** ALSA's other forms take arguments, and with those its `file` plug-in writes any file and runs any command. */
const plainName = /^(plug:)?([\w-]+|(hw|plughw|dsnoop|sysdefault):[\w,=-]+)$/;

/** Microphones and the test tone, for `audio=`. */
export function soundModule({config, devices}: Pick<NodeContext, 'config' | 'devices'>): ModuleParts {
	const isOffered = config['sound.offer_microphones'];
	const isOfferedTo = (rights: Rights): boolean => isOffered || rights !== 'peer';
	const openDevices: OpenDevices = new Map();
	let microphones: Device[] = [];
	let timer: NodeJS.Timeout | undefined;

	const deviceOf = ({alsaName, name, driver}: CaptureDevice): Device => {
		const id = alsaPrefix + alsaName;
		const info = {id, kind: 'microphone', path: id, name, driver, caps: 0, problem: ''} as const;
		return (
			microphones.find(each => each.info.id === id) ?? {info, isOfferedTo, ...noControls, listModes: async () => []}
		);
	};

	function microphone(key: string, name: string, locate: () => Promise<string>): ResolvedSource {
		return Object.assign(new Microphone(locate, openDevices), {
			key,
			name,
			announced: {tracks: [pcmTrack], isPrivate: !isOffered},
		});
	}

	/** It is looked for at each open, since a webcam's microphone can come seconds after its camera. */
	async function microphoneOf(video: ResolvedSource): Promise<string> {
		const camera = devices.find(video.cameraId!);
		if (!camera) throw new Error(`${video.name} is unplugged, and so is its microphone`);
		const own = (await listCaptureDevices()).find(({sysfsParent}) => isSameUnit(sysfsParent, camera.sysfsParent ?? ''));
		if (!own) throw new Error(`${video.name} has no microphone. Name one with audio=alsa:NAME`);
		return own.alsaName;
	}

	function resolveSound({audio: text, rights, video}: SoundQuery): ResolvedSource | string {
		const audio = parseOrRefuse(text);
		if (!audio) return '';
		if (audio === testTone || (audio === 'auto' && video?.name.startsWith('test:')))
			return {...toneSource(), key: testTone, name: testTone, announced: {tracks: [pcmTrack]}};
		if (audio === 'auto' && !video?.cameraId)
			return `${video?.name ?? 'the source'} has no sound of its own. Name a microphone with audio=alsa:NAME`;
		if (!isOfferedTo(rights)) throw refused(notOffered);
		if (audio === 'auto')
			return microphone(`microphone of ${video!.key}`, `microphone of ${video!.name}`, async () =>
				microphoneOf(video!),
			);
		const name = audio.slice(alsaPrefix.length);
		if (rights !== 'owner' && !plainName.test(name))
			throw invalid(`only the node's owner may give ${audio}. Use a name such as alsa:hw:C920,0 or alsa:default`);
		return microphone(audio, audio, async () => name);
	}

	return {
		provider: {
			async start(events) {
				const haveCardsChanged = changeTestFor('/dev/snd');
				const scan = async (): Promise<void> => {
					if (!haveCardsChanged()) return;
					const [before, found] = [microphones, await listCaptureDevices()];
					microphones = found.map(deviceOf);
					const isSame = before.length === microphones.length && before.every(each => microphones.includes(each));
					if (timer && !isSame) events.devicesChanged();
				};

				await scan();
				timer = setInterval(() => void scan(), scanEveryMs).unref();
			},
			list: () => microphones,
			stop: async () => clearInterval(timer),
			resolveSound,
		},
	};
}

function parseOrRefuse(text: string): string | undefined {
	try {
		return parseAudio(text);
	} catch (error) {
		throw invalid(`audio ${reasonOf(error)}`);
	}
}
