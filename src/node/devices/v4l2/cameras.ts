import type {MediaInfo, PadAddress, PadFormat, Topology} from '../../../protocol/devices.js';
import {notFound} from '../../../protocol/status.js';
import type {Device, DeviceEvents, DeviceProvider} from '../device.js';

/** The machine's V4L2 and Media Controller devices. So far it finds none. */
export class Cameras implements DeviceProvider {
	constructor(readonly options: {acceptUnterminatedJpeg: boolean}) {}

	async start(_events: DeviceEvents): Promise<void> {}

	async stop(): Promise<void> {}

	list(): Device[] {
		return [];
	}

	media(): MediaInfo[] {
		return [];
	}

	async find(_path: string): Promise<Device | undefined> {
		return undefined;
	}

	async topology(mediaPath: string): Promise<Topology> {
		throw notFound(`${mediaPath} is not a media device`);
	}

	async setLink(mediaPath: string, _from: PadAddress, _to: PadAddress, _enabled: boolean): Promise<void> {
		throw notFound(`${mediaPath} is not a media device`);
	}

	async setPadFormat(mediaPath: string, _pad: PadAddress, _format: PadFormat): Promise<PadFormat> {
		throw notFound(`${mediaPath} is not a media device`);
	}
}
