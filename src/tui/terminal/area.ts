/** A size in cells. */
export type Size = {width: number; height: number};

/** A size whose two sides are worked out alike. */
export const bySide = (of: (side: keyof Size) => number): Size => ({width: of('width'), height: of('height')});

/** A cell, counted from 0 at the top left. */
export type Point = {x: number; y: number};

/** A rectangle of cells. */
export type Area = Size & Point;

/** Whether a cell lies in an area. */
export const contains = (area: Area | undefined, x: number, y: number): boolean =>
	area !== undefined && x >= area.x && x < area.x + area.width && y >= area.y && y < area.y + area.height;

/** Whether two areas share a cell. */
export const overlaps = (a: Area, b: Area): boolean =>
	a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/** What is left of an area inside its border. */
export const inside = ({x, y, width, height}: Area): Area => ({
	x: x + 1,
	y: y + 1,
	width: Math.max(0, width - 2),
	height: Math.max(0, height - 2),
});

/** A number, held between two others. The lower bound wins. */
export const clamp = (value: number, min: number, max: number): number => Math.max(min, Math.min(max, value));
