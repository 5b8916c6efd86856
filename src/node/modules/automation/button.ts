import {reasonOf} from '../../../base/errors.js';
import type {NodeEvent} from '../../../protocol/state.js';
import type {StartAttachment} from '../../attachments.js';
import type {Device} from '../../core/provider.js';
import {watchButton} from '../v4l2/button.js';
import {HookRunner} from './hooks.js';

/** Answers USB cameras' snapshot buttons. A button is heard only while its camera is held open. */
export const startButtons: StartAttachment = async node => {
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
			events.publish('info', `saved ${await (await import('./save-picture.js')).savePicture(node, id)}`);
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
			watched.set(
				device,
				watchButton(device, () => void press(device).catch(fail)),
			);
		}
	}

	function followCapture({kind, details}: NodeEvent): void {
		if (kind !== 'camera-on' && kind !== 'camera-off') return;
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
};
