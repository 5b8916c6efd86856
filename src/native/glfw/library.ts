import koffi from 'koffi';
import {loadOptionalLibrary} from '../optional-library.js';
import {cannotOpenDisplay, whenServerGoes, type XDisplay} from '../x11/connection.js';

/** GLFW 3.3 or later. Only a helper process may import this. */
export const glfw = loadOptionalLibrary(['libglfw.so.3'], 'libglfw3');

const initHint = glfw.func('void glfwInitHint(int hint, int value)');
const init = glfw.func('int glfwInit()');
const terminate = glfw.func('void glfwTerminate()');
const getError = glfw.func('int glfwGetError(_Out_ const char **description)');

const PLATFORM = 0x5_0003;
const PLATFORM_X11 = 0x6_0004;

/** Runs the callbacks of the events that have come. */
export const pollEvents = glfw.func('void glfwPollEvents()') as () => void;

/** GLFW's words for its last failure. */
export function lastGlfwError(): string {
	const description: [string | null] = [null];
	getError(description);
	return description[0] ?? 'GLFW gives no reason';
}

/** Connects to $DISPLAY for the life of the process. `end` is called, and must not return, when the server goes. */
export function startGlfw(end: (reason: string) => never): XDisplay {
	let getDisplay;
	try {
		getDisplay = glfw.func('void *glfwGetX11Display()');
	} catch (error) {
		throw new Error('this GLFW is built without X11. Replace it with: sudo apt install libglfw3', {cause: error});
	}

	whenServerGoes(end);
	// GLFW 3.4 would prefer Wayland, where no window can place itself. 3.3 ignores the hint.
	initHint(PLATFORM, PLATFORM_X11);
	if (!init()) throw cannotOpenDisplay();
	// This gives back the screen saver, which a fullscreen window turns off.
	process.on('exit', () => void terminate());
	return getDisplay() as XDisplay;
}

/** The two numbers that a getter such as glfwGetWindowPos writes. */
export function readPair(getter: (...parameters: unknown[]) => unknown, subject: unknown): [number, number] {
	const pair: [[number], [number]] = [[0], [0]];
	getter(subject, ...pair);
	return [pair[0][0], pair[1][0]];
}

/** Sets a window's callback for the life of the process. `types` are those of the parameters after the window. */
export function listen(window: unknown, event: string, types: string[], listener: (...values: number[]) => void): void {
	const type = koffi.pointer(koffi.proto('void', ['void *', ...types]));
	const callback = koffi.register((_window: unknown, ...values: number[]) => listener(...values), type);
	glfw.func(`void *glfwSet${event}Callback(void *, void *)`)(window, callback);
}
