import type {Point} from './area.js';

/** What the left button or the wheel did, and at which cell of the screen. */
export type MouseReport = Point & {action: 'press' | 'drag' | 'release' | 'wheelUp' | 'wheelDown'};

/** Asks for presses, for motion while a button is down, and for both in the SGR form. */
export const mouseOnCodes = '\x1B[?1000h\x1B[?1002h\x1B[?1006h';
export const mouseOffCodes = '\x1B[?1002l\x1B[?1000l\x1B[?1006l';

const modifierBits = 4 | 8 | 16;
const actions: Partial<Record<number, MouseReport['action']>> = {
	0: 'press',
	32: 'drag',
	64: 'wheelUp',
	65: 'wheelDown',
};

/** Reads an SGR report. Nothing comes of another button, or of a report that is malformed. */
export function parseMouseReport(report: string): MouseReport | undefined {
	const [, button, column, row, end] = /\[<(\d{1,3});(-?\d{1,5});(-?\d{1,5})([Mm])$/.exec(report) ?? [];
	const action = end && actions[Number(button) & ~modifierBits];
	if (!action || (end === 'm' && action !== 'press')) return undefined;
	return {action: end === 'm' ? 'release' : action, x: Number(column) - 1, y: Number(row) - 1};
}
