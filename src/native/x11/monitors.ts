import koffi from 'koffi';
import {loadOptionalLibrary} from '../optional-library.js';
import {rootWindow, xlib, type XDisplay} from './connection.js';

/** An area of the screen, in pixels from its top left corner. */
export type Rectangle = {x: number; y: number; width: number; height: number};
export type Monitor = Rectangle & {name: string};

const xrandr = loadOptionalLibrary(['libXrandr.so.2'], 'libxrandr2');
const queryExtension = xrandr.func('int XRRQueryExtension(void *, _Out_ int *events, _Out_ int *errors)');
const queryVersion = xrandr.func('int XRRQueryVersion(void *, _Out_ int *major, _Out_ int *minor)');
const getMonitors = xrandr.func('void *XRRGetMonitors(void *, unsigned long window, int active, _Out_ int *count)');
const freeMonitors = xrandr.func('void XRRFreeMonitors(void *)');
const atomName = xlib.func('XGetAtomName', koffi.disposable('str'), ['void *', 'unsigned long']);
const getGeometry = xlib.func(
	'int XGetGeometry(void *, unsigned long, void *, void *, void *, _Out_ int *, _Out_ int *, void *, void *)',
);

const monitorInfo = koffi.struct({
	...{name: 'unsigned long', primary: 'int', automatic: 'int', outputCount: 'int'},
	...{x: 'int', y: 'int', width: 'int', height: 'int', widthMm: 'int', heightMm: 'int', outputs: 'void *'},
});

/** Monitors came with RandR 1.5, which VNC servers and forwarded displays may lack. */
function knowsMonitors(display: XDisplay): boolean {
	const [major, minor]: [[number], [number]] = [[0], [0]];
	if (!queryExtension(display, [0], [0]) || !queryVersion(display, major, minor)) return false;
	return major[0] > 1 || minor[0] >= 5;
}

function wholeScreen(display: XDisplay): Monitor {
	const [width, height]: [[number], [number]] = [[0], [0]];
	const unused = Buffer.alloc(8);
	getGeometry(display, rootWindow(display), unused, unused, unused, width, height, unused, unused);
	return {name: 'screen', x: 0, y: 0, width: width[0], height: height[0]};
}

/** The monitors that are on, the primary one first. A server that names none has one, its whole screen. */
export function listMonitors(display: XDisplay): Monitor[] {
	const count: [number] = [0];
	const list: unknown = knowsMonitors(display) && getMonitors(display, rootWindow(display), 1, count);
	const entries = count[0] > 0 ? (koffi.decode(list, monitorInfo, count[0]) as Array<Rectangle & {name: number}>) : [];
	if (list) freeMonitors(list);
	const monitors = entries.map(({name, x, y, width, height}) => ({
		name: atomName(display, name) as string,
		...{x, y, width, height},
	}));
	return monitors.length > 0 ? monitors : [wholeScreen(display)];
}
