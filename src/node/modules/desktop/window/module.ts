import {Anchor, displayFields, ScaleMode} from '../../../../protocol/devices.js';
import {struct, u8} from '../../../../protocol/fields.js';
import {invalid, refused} from '../../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../../core/module.js';
import type {Device, DeviceEvents} from '../../../core/provider.js';
import type {TaskKind} from '../../../core/tasks.js';
import {displayControls} from './controls.js';
import type {DisplayFields} from './display-device.js';
import {Display, type DisplayContext} from './display.js';

/** A request with the defaults in place of its zeros. */
export function withDefaults(request: Omit<DisplayFields, 'noSignalFps'> & {noSignalFps?: number}): DisplayFields {
	const given = (name: 'width' | 'height' | 'noSignalFps'): number => request[name] || displayControls[name].default;
	return {...request, width: given('width'), height: given('height'), noSignalFps: given('noSignalFps')};
}

/** Throws INVALID_PARAMS for a window that can never be had. */
export function checkDisplay(fields: DisplayFields): void {
	const [maxFps, maxSide] = [displayControls.noSignalFps.max, displayControls.width.max];
	if (fields.scaleMode > ScaleMode['1:1']) throw invalid('scale_mode must be 0 stretch, 1 fit, 2 fill or 3 1:1');
	if (fields.anchor > Anchor.topleft) throw invalid('anchor must be 0 center or 1 topleft');
	if (fields.noSignalFps > maxFps) throw invalid(`no_signal_fps must be from 1 to ${maxFps}`);
	if (Math.max(fields.width, fields.height) > maxSide) throw invalid(`a window has at most ${maxSide} pixels a side`);
}

/** Shows streams in windows. Each display is a device, and the controls that have been changed are its task's notes. */
export function windowModule(context: DisplayContext & Pick<NodeContext, 'tasks'>): ModuleParts {
	const devices = new Set<Device>();
	const closing = new Set<Promise<void>>();
	const windowsClosed = async (): Promise<void> => void (await Promise.all(closing));
	let events: DeviceEvents | undefined;

	function checkRoom(streamId: number): void {
		const limit = context.config['limits.windows'];
		if ([...devices].filter(({info}) => info.display?.streamId !== streamId).length >= limit) {
			throw refused(`this node has ${limit} displays, which is its limit. Stop one, or raise limits.windows.`);
		}
	}

	const kind: TaskKind<DisplayFields> = {
		name: 'display',
		layout: struct({...displayFields, noSignalFps: u8}),

		check(fields) {
			checkDisplay(fields);
			checkRoom(fields.streamId);
		},

		start(request) {
			// A stored task comes back unchecked, and the limit may have been lowered since.
			checkRoom(request.fields.streamId);
			const display = new Display(context, request);
			devices.add(display.device);
			events?.devicesChanged();
			return {
				stats: () => display.stats(),
				// It does not wait for the window to go, so that a display which replaces this one is listed at once.
				async stop() {
					const closed: Promise<void> = display.stop().then(() => void closing.delete(closed));
					closing.add(closed);
					devices.delete(display.device);
					events?.devicesChanged();
				},
			};
		},
	};

	return {
		provider: {start: async given => void (events = given), list: () => [...devices], stop: windowsClosed},
		tasks: [kind],
		handlers: {
			startDisplay: async (request, {caller}) => context.tasks.start(kind, withDefaults(request), caller),
			async stopDisplay({streamId}, {caller}) {
				await context.tasks.stop(kind, streamId, '', caller);
				await windowsClosed();
			},
		},
	};
}
