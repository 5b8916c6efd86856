import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import {reasonOf} from '../../../base/errors.js';
import {encodeStill} from '../../../media/convert/still.js';
import {freshFrame} from '../../../media/fresh-frame.js';
import type {Reader} from '../../../media/reader.js';
import {Codec} from '../../../protocol/formats.js';
import type {NodeEvent} from '../../../protocol/state.js';
import type {NodeContext, Stop} from '../../core/module.js';
import type {Device} from '../../core/provider.js';
import type {HookRunner} from './hooks.js';

export type ButtonContext = Pick<NodeContext, 'config' | 'events' | 'devices' | 'streams' | 'budget'>;

/** From Linux 6.16, uvcvideo lets an open camera sleep, and listens for its button only during capture. */
function hearsIdleButtons(): boolean {
	const [major = 0, minor = 0] = os
		.release()
		.split('.', 2)
		.map(part => Number.parseInt(part, 10));
	return major < 6 || (major === 6 && minor < 16);
}

/** Answers USB cameras' snapshot buttons. A button is heard only while its camera is held open. */
export function startButtons(node: ButtonContext): Stop {
	const {config, events, devices} = node;
	const watched = new Map<Device, (() => void) | undefined>();
	const streaming = new Set<string>();
	let runner: Promise<HookRunner> | undefined;

	async function press({info: {id, path, name}}: Device): Promise<void> {
		const event = events.publish('camera-button', `the button of ${path} was pressed`, {device: path, name, id});
		if (config['button.command']) {
			runner ??= import('./hooks.js').then(({HookRunner}) => new HookRunner(node));
			(await runner).run(config['button.command'], event);
		} else {
			events.publish('info', `saved ${await savePicture(node, id)}`);
		}
	}

	function follow(): void {
		const isHeard = ({info, aliases = []}: Device): boolean =>
			info.kind === 'camera' &&
			(config['button.listen'] === 'always' || [info.id, ...aliases].some(id => streaming.has(id)));
		const wanted = devices.list().filter(isHeard);
		for (const [device, stop] of watched) {
			if (wanted.includes(device)) continue;
			stop?.();
			watched.delete(device);
		}

		for (const device of wanted.filter(each => !watched.has(each))) {
			const fail = (error: unknown): void =>
				events.warn(`the button of ${device.info.path} did nothing: ${reasonOf(error)}`);
			const stop = device.watchButton?.(() => void press(device).catch(fail));
			watched.set(device, stop);
			if (stop && config['button.listen'] === 'always' && !hearsIdleButtons()) {
				events.warn(
					`the button of ${device.info.path} is heard only while the camera streams: from Linux 6.16, button.listen = always cannot keep a camera awake. Keep a stream of the camera running.`,
				);
			}
		}
	}

	function followCapture({kind, details}: NodeEvent): void {
		if ((kind !== 'camera-on' && kind !== 'camera-off') || details.some(({name}) => name === 'program')) return;
		streaming[kind === 'camera-on' ? 'add' : 'delete'](details.find(({name}) => name === 'id')!.value);
		follow();
	}

	events.on('devices', follow).on('event', followCapture);
	follow();
	return async () => {
		events.off('devices', follow).off('event', followCapture);
		for (const stop of watched.values()) stop?.();
		await (await runner)?.stop();
	};
}

/** Saves a fresh frame of a source in the media directory, under the time it was taken. Gives the file. */
async function savePicture({config, streams, budget}: ButtonContext, source: string): Promise<string> {
	const attach = async (reader: Reader): Promise<void> => streams.view(source, reader, {rights: 'owner'});
	const frame = await freshFrame({attach, budget, rendition: {codec: Codec.mjpeg}, patience: () => 15});
	const stamp = new Date(frame.capturedAt).toISOString().replaceAll(/[-:]/g, '');
	const file = path.join(config['node.media_dir'], `picture-${stamp}.jpg`);
	await fs.mkdir(path.dirname(file), {recursive: true});
	await fs.writeFile(file, await encodeStill(frame, 'jpg'), {flag: 'wx', flush: true});
	return file;
}
