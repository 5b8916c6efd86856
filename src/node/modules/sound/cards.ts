// The machine's capture devices, as the kernel lists them. This needs no libasound.
import fs from 'node:fs';
import path from 'node:path';
import {kernelText} from '../../../base/device-files.js';

export type CaptureDevice = {
	/** As ALSA takes it, such as `hw:C920,0`. A card's id outlasts a change of its number. */
	alsaName: string;
	name: string;
	driver: string;
	/** Its hardware's directory in sysfs. */
	sysfsParent: string;
};

const idOf = async (card: string): Promise<string> => (await kernelText(`/sys/class/sound/card${card}/id`)) || card;

/** The `alsaName` that a name such as `hw:1` or `plughw:CARD=C920,DEV=0` stands for. Other names stay as they are. */
export async function listedNameOf(name: string): Promise<string> {
	const [, card, device = '0'] = /^(?:plug:?)?hw:(?:CARD=)?([\w-]+)(?:,(?:DEV=)?(\d+))?$/.exec(name) ?? [];
	return card ? `hw:${await idOf(card)},${device}` : name;
}

export async function listCaptureDevices(): Promise<CaptureDevice[]> {
	const files = await fs.promises.readdir('/dev/snd').catch(() => []);
	const cards = files.length > 0 ? await kernelText('/proc/asound/cards') : '';
	const describe = async ([, card, device]: RegExpExecArray): Promise<CaptureDevice> => {
		const id = await idOf(card!);
		// A line reads ` 1 [C920           ]: USB-Audio - HD Pro Webcam C920`. Containers hide the file.
		const [, driver = 'alsa', name = id] = new RegExp(`^ *${card} \\[.*?]: (.*?) - (.*)$`, 'm').exec(cards) ?? [];
		const sysfsParent = await fs.promises.realpath(`/sys/class/sound/card${card}/device`).catch(() => '');
		return {alsaName: `hw:${id},${device}`, name: device === '0' ? name : `${name} ${device}`, driver, sysfsParent};
	};

	const inOrder = files.toSorted((a, b) => a.localeCompare(b, 'en', {numeric: true}));
	return Promise.all(
		inOrder.flatMap(file => [/^pcmC(\d+)D(\d+)c$/.exec(file)].filter(found => found !== null)).map(describe),
	);
}

/** A USB camera and its microphone are two interfaces of one device. */
const unitOf = (directory: string): string =>
	/\/usb\d+\/.*:\d+\.\d+$/.test(directory) ? path.dirname(directory) : directory;

export const isSameUnit = (one: string, other: string): boolean => one !== '' && unitOf(one) === unitOf(other);
