import type {Point} from '../terminal/area.js';

/** Follows the pointer until the button is let go, also outside the pane. */
export type Drag = (point: Point) => void;

/**
 * What a pane does with the mouse. Points count from the top left cell inside the pane's border. A pane makes its
 * handlers as it draws, so they act on what the user saw. An error that a handler throws is shown to the user.
 */
export type MouseHandlers = {
	/** The left button went down inside the border. The pane has the focus by then. */
	press?: (point: Point) => Drag | void;
	/** One notch, up (-1) or down (1). The focus stays where it is. */
	wheel?: (direction: -1 | 1, point: Point) => void;
};

const rowsPerNotch = 3;

/** The wheel of something that scrolls by rows. */
export const wheelOf =
	(scrolled: {scroll: (count: number) => void}): MouseHandlers['wheel'] =>
	direction =>
		scrolled.scroll(direction * rowsPerNotch);
