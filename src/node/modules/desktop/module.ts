import type {Handlers} from '../../core/requests/handler.js';
import {displayWish, withDefaults} from './window/display-task.js';

/** Opening and closing windows, and listing the monitors that they can go on. */
export const windowHandlers: Handlers = {
	startDisplay: async (request, {node, caller}) => node.wishes.want(displayWish, withDefaults(request), caller),
	async stopDisplay({streamId}, {node}) {
		await node.wishes.withdraw(displayWish, streamId);
		await node.displays.windowsClosed();
	},
	enumMonitors: async (_request, {node}) => ({monitors: await node.screens.monitors(0)}),
};
