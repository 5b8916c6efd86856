import type {GlfwWindow} from '../../../../../native/glfw/window.js';
import type {XDisplay} from '../../../../../native/x11/connection.js';
import {listMonitors, type Monitor, type Rectangle} from '../../../../../native/x11/monitors.js';
import type {Settings} from '../controls.js';

/** A window passes through other places on its way to the one that was asked, and those must not be reported. */
const settleMs = 200;

/** Keeps a window where the settings say, and the settings where the window is. */
export class Placement {
	#settling: NodeJS.Timeout | undefined;

	constructor(
		private readonly window: GlfwWindow,
		private readonly display: XDisplay,
		private readonly settings: Settings,
		private readonly steer: (area: Rectangle) => void,
	) {}

	/** Follows these changes of the settings, if they concern it. */
	apply(changes: Partial<Settings>): void {
		const {settings, window} = this;
		const concerns = settings.fullscreen ? ['monitor'] : ['x', 'y', 'width', 'height'];
		if (![...concerns, 'fullscreen'].some(name => name in changes)) return;
		this.#settling?.refresh();
		window.place(settings.fullscreen ? this.#monitor() : settings, Boolean(settings.fullscreen));
	}

	/** Says that the window was moved or resized, by whatever hand. */
	moved(): void {
		clearTimeout(this.#settling);
		this.#settling = setTimeout(() => {
			this.#settling = undefined;
			if (!this.settings.fullscreen && !this.window.isMinimised) this.steer(this.window.area);
		}, settleMs);
	}

	/** The monitor that was chosen, or else the one that has most of the window. */
	#monitor(): Monitor {
		const {settings} = this;
		const monitors = listMonitors(this.display);
		const overlap = (monitor: Monitor, start: 'x' | 'y', side: 'width' | 'height'): number =>
			Math.max(
				0,
				Math.min(monitor[start] + monitor[side], settings[start] + settings[side]) -
					Math.max(monitor[start], settings[start]),
			);
		const share = (monitor: Monitor): number => overlap(monitor, 'x', 'width') * overlap(monitor, 'y', 'height');
		return monitors[settings.monitor] ?? monitors.toSorted((a, b) => share(b) - share(a))[0]!;
	}
}
