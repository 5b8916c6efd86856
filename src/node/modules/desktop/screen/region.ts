import {reasonOf} from '../../../../base/errors.js';
import {checkSize} from '../../../../media/size.js';
import type {Monitor, Rectangle} from '../../../../native/x11/monitors.js';
import {invalid} from '../../../../protocol/status.js';

export const screenPrefix = 'screen:';

/** A monitor's name or index, or a rectangle. No name at all is the first monitor. */
export type ScreenTarget = string | Rectangle;

/** What a `screen:` SOURCE asks for. Throws INVALID_PARAMS for a rectangle that no screen can have. */
export function parseTarget(source: string): ScreenTarget {
	const text = source.slice(screenPrefix.length).trim();
	if (!text.includes(',')) return text;
	const numbers = /^(\d{1,5}), *(\d{1,5}), *(\d{1,5})x(\d{1,5})$/i.exec(text)?.slice(1).map(Number);
	if (!numbers) throw invalid(`${source} is not a rectangle. Use screen:X,Y,WxH, such as screen:0,0,640x480.`);
	const [x, y, width, height] = numbers as [number, number, number, number];
	try {
		checkSize({width, height});
	} catch (error) {
		throw invalid(`${source}: ${reasonOf(error)}`);
	}

	return {x, y, width, height};
}

/** Where a target is now, with its name as a SOURCE would give it. Throws if these monitors do not have it. */
export function locate(target: ScreenTarget, monitors: Monitor[]): Monitor {
	if (typeof target === 'string') {
		const named = monitors.find(({name}) => name.toLowerCase() === target.toLowerCase());
		const monitor = named ?? (/^\d*$/.test(target) ? monitors[Number(target)] : undefined);
		if (monitor) return monitor;
		throw new Error(`there is no monitor "${target}". There is ${monitors.map(({name}) => name).join(', ')}.`);
	}

	const {x, y, width, height} = target;
	const name = `${x},${y},${width}x${height}`;
	const right = Math.max(...monitors.map(each => each.x + each.width));
	const bottom = Math.max(...monitors.map(each => each.y + each.height));
	if (x + width <= right && y + height <= bottom) return {...target, name};
	throw new Error(`${screenPrefix}${name} reaches past the screen, which is ${right}x${bottom}.`);
}
