import koffi from 'koffi';
import {loadOptionalLibrary} from '../optional-library.js';

/** Xlib's `Display *`. */
export type XDisplay = bigint;

/** Xlib, which ends its process when the server goes. Only a helper process may import this. */
export const xlib = loadOptionalLibrary(['libX11.so.6'], 'libx11-6');

const open = xlib.func('void *XOpenDisplay(const char *name)');
const sync = xlib.func('int XSync(void *display, int discard)');
const setErrorHandler = xlib.func('void *XSetErrorHandler(void *handler)');
const setLossHandler = xlib.func('void *XSetIOErrorHandler(void *handler)');
const handlerType = koffi.pointer(koffi.proto('int', ['void *']));

/** The window that is the whole screen. */
export const rootWindow = xlib.func('unsigned long XDefaultRootWindow(void *)') as (display: XDisplay) => number;

/** The descriptor that is readable when events have come. */
export const connectionDescriptor = xlib.func('int XConnectionNumber(void *)') as (display: XDisplay) => number;

let hasFailed = false;
const noteFailure = koffi.register(() => Number((hasFailed = true)), handlerType);

/** Why a server that runs may not be reached. */
export function cannotOpenDisplay(): Error {
	const advice = 'Run vconsole as the user who is logged in there, or set XAUTHORITY to their file.';
	return new Error(`the X display ${process.env.DISPLAY} cannot be opened. ${advice}`);
}

/** What is said when the server goes, or cuts this client off. */
export const connectionLost = (): string => `lost the connection to the X server on ${process.env.DISPLAY}`;

/** Has Xlib call `end`, which must not return, when any connection is lost. */
export function whenServerGoes(end: (reason: string) => never): void {
	setLossHandler(koffi.register(() => end(connectionLost()), handlerType));
}

/** Connects to $DISPLAY. */
export function openDisplay(end: (reason: string) => never): XDisplay {
	whenServerGoes(end);
	const display = open(null) as XDisplay | null;
	if (!display) throw cannotOpenDisplay();
	return display;
}

/** Whether the server took these requests. Left to itself, Xlib ends the process at a refusal. */
export function attempt(display: XDisplay, requests: () => unknown): boolean {
	const previous: unknown = setErrorHandler(noteFailure);
	hasFailed = false;
	const result = requests();
	sync(display, 0);
	setErrorHandler(previous);
	return Boolean(result) && !hasFailed;
}
