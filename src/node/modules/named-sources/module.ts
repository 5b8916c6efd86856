import {splitWords} from '../../../base/text/words.js';
import type {Config, NamedSource} from '../../../config/config.js';
import type {Source} from '../../../media/source.js';
import type {Device, DeviceProvider} from '../../core/provider.js';
import {SoftControls} from '../../core/soft-controls.js';
import {commandSource} from './command.js';
import {portSource} from './port.js';
import {urlSource} from './url.js';

export const namedSourceId = (name: string): string => `source:${name.toLowerCase()}`;

function createSource({command, listen, url}: NamedSource, config: Config): Source {
	const maxFrameBytes = config['transport.max_message_bytes'];
	if (url) return urlSource(url, maxFrameBytes);
	return listen ? portSource(listen, maxFrameBytes) : commandSource(splitWords(command!), maxFrameBytes);
}

/** The sources that the config names, as devices, so that consoles can list, preview and route them. */
export class NamedSources implements DeviceProvider {
	readonly #devices: Device[];

	constructor(config: Config) {
		const noControls = new SoftControls({}, () => {});
		this.#devices = Object.entries(config.sources).map(([name, source]) => ({
			info: {
				id: namedSourceId(name),
				kind: 'source',
				path: name,
				name,
				driver: Object.keys(source)[0]!,
				caps: 0,
				problem: '',
			},
			listControls: async () => [],
			setControls: async writes => noControls.set(writes),
			listModes: async () => [],
			createSource: () => createSource(source, config),
		}));
	}

	async start(): Promise<void> {}

	list(): Device[] {
		return this.#devices;
	}

	async stop(): Promise<void> {}
}
