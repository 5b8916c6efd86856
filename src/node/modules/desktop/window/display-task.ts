import {Anchor, displayFields, ScaleMode} from '../../../../protocol/devices.js';
import {struct, u8} from '../../../../protocol/fields.js';
import {invalid, refused} from '../../../../protocol/status.js';
import type {WishKind} from '../../../core/tasks.js';
import type {VideoNode} from '../../../video-node.js';
import {displayControls} from './controls.js';
import type {DisplayFields} from './display-device.js';
import {Display} from './display.js';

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

function checkRoom(streamId: number, {config, displays}: VideoNode): void {
	const limit = config['limits.windows'];
	if (displays.list().filter(({info}) => info.display?.streamId !== streamId).length >= limit) {
		throw refused(`this node has ${limit} displays, which is its limit. Stop one, or raise limits.windows.`);
	}
}

/** Shows a stream in a window. The controls that have been changed are its notes. */
export const displayWish: WishKind<DisplayFields> = {
	name: 'display',
	layout: struct({...displayFields, noSignalFps: u8}),

	check(fields, _rights, node) {
		checkDisplay(fields);
		checkRoom(fields.streamId, node);
	},

	start(wish, node) {
		// A stored wish comes back unchecked, and the limit may have been lowered since.
		checkRoom(wish.fields.streamId, node);
		return new Display(node, wish);
	},
};
