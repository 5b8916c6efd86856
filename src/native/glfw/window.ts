import koffi from 'koffi';
import type {Rectangle} from '../x11/monitors.js';
import {glfw, lastGlfwError, listen, readPair} from './library.js';

/** What happens to a window. Positions are in pixels from its top left corner. */
export type WindowEvents = {
	close(): void;
	/** It was moved or resized. */
	placed(): void;
	/** What it showed is lost, as when it is uncovered. */
	damaged(): void;
	escape(): void;
	/** A character, by the user's keyboard layout. */
	typed(character: string): void;
	/** The first mouse button. */
	button(isDown: boolean): void;
	pointer(x: number, y: number): void;
	/** Away from the user is positive. */
	wheel(notches: number): void;
};

const hint = glfw.func('void glfwWindowHint(int, int)');
const textHint = glfw.func('void glfwWindowHintString(int, const char *)');
const create = glfw.func('void *glfwCreateWindow(int, int, const char *title, void *monitor, void *share)');
const makeCurrent = glfw.func('void glfwMakeContextCurrent(void *)');
const swapInterval = glfw.func('void glfwSwapInterval(int)');
const swapBuffers = glfw.func('void glfwSwapBuffers(void *)');
const show = glfw.func('void glfwShowWindow(void *)');
const getAttribute = glfw.func('int glfwGetWindowAttrib(void *, int)');
const setAttribute = glfw.func('void glfwSetWindowAttrib(void *, int, int)');
const getPosition = glfw.func('void glfwGetWindowPos(void *, _Out_ int *, _Out_ int *)');
const setPosition = glfw.func('void glfwSetWindowPos(void *, int, int)');
const setTitle = glfw.func('void glfwSetWindowTitle(void *, const char *)');
const getSize = glfw.func('void glfwGetWindowSize(void *, _Out_ int *, _Out_ int *)');
const getPointer = glfw.func('void glfwGetCursorPos(void *, _Out_ double *, _Out_ double *)');
const setMonitor = glfw.func('void glfwSetWindowMonitor(void *, void *monitor, int, int, int, int, int rate)');
const getMonitors = glfw.func('void *glfwGetMonitors(_Out_ int *count)');
const getMonitorPosition = glfw.func('void glfwGetMonitorPos(void *, _Out_ int *, _Out_ int *)');
const getVideoMode = glfw.func('void *glfwGetVideoMode(void *)');

const Attribute = {
	focused: 0x2_0001,
	iconified: 0x2_0002,
	visible: 0x2_0004,
	decorated: 0x2_0005,
	autoIconify: 0x2_0006,
	focusOnShow: 0x2_000c,
	alphaBits: 0x2_1004,
	depthBits: 0x2_1005,
	stencilBits: 0x2_1006,
	majorVersion: 0x2_2002,
	minorVersion: 0x2_2003,
	className: 0x2_4001,
	instanceName: 0x2_4002,
} as const;
// A window that took the keyboard as it opened would get the Q that was meant for the console.
const turnedOff = [
	'focused',
	'focusOnShow',
	'visible',
	'autoIconify',
	'alphaBits',
	'depthBits',
	'stencilBits',
] as const;

const PRESS = 1;
const KEY_ESCAPE = 256;
const ANY_RATE = -1;

/** GLFW's monitor that is exactly this area. */
function monitorAt({x, y, width, height}: Rectangle): unknown {
	const count: [number] = [0];
	const list: unknown = getMonitors(count);
	const monitors = list ? (koffi.decode(list, 'void *', count[0]) as unknown[]) : [];
	return monitors.find(monitor => {
		const mode: unknown = getVideoMode(monitor);
		const size = mode ? (koffi.decode(mode, 'int', 2) as Int32Array) : [];
		return [...readPair(getMonitorPosition, monitor), ...size].join() === [x, y, width, height].join();
	});
}

/** A process's one window, with an OpenGL 2.1 context that stays current. It is hidden until `open`. */
export class GlfwWindow {
	size: {width: number; height: number};
	isMinimised = false;
	readonly #handle: unknown;

	constructor(title: string, {x, y, width, height}: Rectangle) {
		for (const name of turnedOff) hint(Attribute[name], 0);
		hint(Attribute.majorVersion, 2);
		hint(Attribute.minorVersion, 1);
		textHint(Attribute.className, 'vconsole');
		textHint(Attribute.instanceName, 'vconsole');
		this.size = {width, height};
		this.#handle = create(width, height, title, null, null);
		if (!this.#handle) {
			const advice = 'It needs OpenGL 2.1: sudo apt install libgl1 libgl1-mesa-dri';
			throw new Error(`the window cannot be made (${lastGlfwError()}). ${advice}`);
		}

		setPosition(this.#handle, x, y);
		makeCurrent(this.#handle);
		swapInterval(1);
	}

	/** Where it is, without its frame. This asks the server. */
	get area(): Rectangle {
		const [x, y] = readPair(getPosition, this.#handle);
		const [width, height] = readPair(getSize, this.#handle);
		return {x, y, width, height};
	}

	get pointer(): [x: number, y: number] {
		return readPair(getPointer, this.#handle);
	}

	setTitle(title: string): void {
		setTitle(this.#handle, title);
	}

	open(events: WindowEvents): void {
		const handle = this.#handle;
		listen(handle, 'WindowClose', [], () => events.close());
		listen(handle, 'WindowRefresh', [], () => events.damaged());
		listen(handle, 'WindowPos', ['int', 'int'], () => events.placed());
		listen(handle, 'FramebufferSize', ['int', 'int'], (width, height) => {
			this.size = {width, height};
			events.placed();
			events.damaged();
		});
		listen(handle, 'WindowIconify', ['int'], isMinimised => (this.isMinimised = isMinimised !== 0));
		listen(handle, 'Key', ['int', 'int', 'int', 'int'], (key, _scanCode, action) => {
			if (key === KEY_ESCAPE && action === PRESS) events.escape();
		});
		listen(handle, 'Char', ['uint'], code => events.typed(String.fromCodePoint(code)));
		listen(handle, 'MouseButton', ['int', 'int', 'int'], (button, action) => {
			if (button === 0) events.button(action === PRESS);
		});
		listen(handle, 'CursorPos', ['double', 'double'], (x, y) => events.pointer(x, y));
		listen(handle, 'Scroll', ['double', 'double'], (_sideways, notches) => events.wheel(notches));
		show(handle);
	}

	/** Puts it on an area: in a frame, or filling a monitor. */
	place(area: Rectangle, isFullscreen: boolean): void {
		// GLFW knows only real outputs. A part of one, as `xrandr --setmonitor` makes, is covered with a bare window.
		const monitor = (isFullscreen && monitorAt(area)) || null;
		const hasFrame = Number(!isFullscreen || monitor !== null);
		if (getAttribute(this.#handle, Attribute.decorated) !== hasFrame) {
			setAttribute(this.#handle, Attribute.decorated, hasFrame);
		}

		setMonitor(this.#handle, monitor, area.x, area.y, area.width, area.height, ANY_RATE);
	}

	/** Shows what has been drawn. It may wait for the monitor's next refresh. */
	present(): void {
		swapBuffers(this.#handle);
	}
}
