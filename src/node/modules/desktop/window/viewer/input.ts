import type {GlfwWindow, WindowEvents} from '../../../../../native/glfw/window.js';
import {displayControls, type Settings} from '../controls.js';
import {moveView, type Point} from './layout.js';
import type {Scene} from './scene.js';

const zoomPerNotch = 1.25;

type Viewer = {
	window: GlfwWindow;
	scene: Scene;
	settings: Settings;
	steer: (changes: Partial<Settings>) => void;
	close: () => void;
};

/** The settings that each key changes. */
const keys: Record<string, (settings: Settings) => Partial<Settings>> = {
	f: ({fullscreen}) => ({fullscreen: 1 - fullscreen}),
	o: ({overlay}) => ({overlay: 1 - overlay}),
	0: () => ({zoom: displayControls.zoom.default, panX: 0, panY: 0}),
};

/** What the keyboard and the mouse do in a window. */
export function inputEvents(viewer: Viewer): Omit<WindowEvents, 'placed' | 'damaged'> {
	const {window, scene, settings, steer, close} = viewer;
	// A drag is measured from its start, since steps too small for the pan's units would otherwise be lost.
	let drag: {from: Point; settings: Settings} | undefined;
	let pointer: Point | undefined;
	const here = (): Point => pointer ?? window.pointer;
	const grip = (): typeof drag => ({from: here(), settings: {...settings}});
	const move = (start: Settings, from: Point, factor: number): void => {
		if (scene.pictureSize) steer(moveView(scene.pictureSize, window.size, start, {from, to: here(), factor}));
	};

	return {
		close,
		escape: close,
		typed(character) {
			const key = character.toLowerCase();
			if (key === 'q') close();
			else if (keys[key]) steer(keys[key](settings));
		},
		button: isDown => (drag = isDown ? grip() : undefined),
		pointer(x, y) {
			pointer = [x, y];
			if (drag) move(drag.settings, drag.from, 1);
		},
		wheel(notches) {
			move(settings, here(), zoomPerNotch ** notches);
			drag &&= grip();
		},
	};
}
