import {reasonOf} from '../../base/errors.js';
import {showStops} from '../actions/navigation.js';
import type {Dialog} from '../model/dialogs.js';
import type {Model, PaneName} from '../model/model.js';
import {contains, type Area, type Point} from '../terminal/area.js';
import type {MouseReport} from '../terminal/mouse.js';
import type {Drag, MouseHandlers} from './handlers.js';

/** A pane or a dialog as it was last drawn. `inner` is the area without the border. */
export type MouseTarget = {area: Area; inner: Area; mouse?: MouseHandlers; pane?: PaneName; dialog?: Dialog};

const doubleClickMs = 400;

const isSameCell = (a: Point, b: Point): boolean => a.x === b.x && a.y === b.y;
const within = (area: Area, {x, y}: Point): Point => ({x: x - area.x, y: y - area.y});

/** Hands each mouse report to the pane under the pointer. An open dialog takes all of them. */
export class Pointer {
	#dragging: {drag: Drag; inner: Area} | undefined;
	#lastDialogClick: (Point & {time: number}) | undefined;

	constructor(
		private readonly model: Model,
		private readonly targets: () => MouseTarget[],
	) {}

	handle(report: MouseReport): void {
		const {model} = this;
		const {action, x, y} = report;
		if (action === 'press' || action === 'release' || model.dialog) this.#dragging = undefined;
		const target = this.targets().find(({area, dialog}) => dialog === model.dialog && contains(area, x, y));
		try {
			if (action === 'drag') this.#dragging?.drag(within(this.#dragging.inner, report));
			else if (!target || action === 'release') return;
			else if (action === 'press') this.#press(target, report);
			else target.mouse?.wheel?.(action === 'wheelUp' ? -1 : 1, within(target.inner, report));
		} catch (error) {
			this.#dragging = undefined;
			model.tell(reasonOf(error));
		}

		model.refresh();
	}

	#press({inner, mouse, pane, dialog}: MouseTarget, point: Point): void {
		const {model} = this;
		const last = this.#lastDialogClick;
		// The second half of a double click would answer the next dialog, unread.
		if (last && isSameCell(last, point) && performance.now() - last.time < doubleClickMs) return;
		this.#lastDialogClick = dialog && {...point, time: performance.now()};
		model.notice = undefined;
		model.filterEditor = undefined;
		if (pane && (pane !== model.focus || model.isSteering)) model.focusOn(pane);
		showStops(model);
		const drag = contains(inner, point.x, point.y) ? mouse?.press?.(within(inner, point)) : undefined;
		if (drag) this.#dragging = {drag, inner};
	}
}
