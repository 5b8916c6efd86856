import {scratch} from './scratch.js';
import {startNode} from './vconsole.js';

/** A node that `start` brings back with the same home and flags, and any further flags. It is always the latest run. */
export async function startBox(t, args, {home = scratch(t), ...options} = {}) {
	const box = {
		start: async (more = []) => Object.setPrototypeOf(box, await startNode(t, [...args, ...more], {home, ...options})),
	};
	return box.start();
}
