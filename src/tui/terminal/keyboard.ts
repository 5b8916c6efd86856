import {EventEmitter} from 'node:events';
import readline from 'node:readline';
import {InputSplitter, statusReport} from './input-splitter.js';
import {parseMouseReport, type MouseReport} from './mouse.js';

/** A key by the name that the key table gives it, such as `j`, `PgUp` or `Ctrl-C`; or pasted text. */
export type Keystroke = {name: string; text?: string; isAlt?: boolean};

/** The name of the keystroke that carries pasted text. */
export const paste = 'Paste';

/** Takes what the user does, in order, and the terminal's answers. */
export type InputListener = {
	key: (keystroke: Keystroke) => void;
	mouse: (report: MouseReport) => void;
	status: () => void;
	/** Any other report. */
	answer: (report: string) => void;
};

const pasteTimeoutMs = 2000;
const names: Record<string, string> = {
	up: '↑',
	down: '↓',
	left: '←',
	right: '→',
	pageup: 'PgUp',
	pagedown: 'PgDn',
	home: 'Home',
	end: 'End',
	return: 'Enter',
	enter: 'Enter',
	escape: 'Esc',
	tab: 'Tab',
	backspace: 'Backspace',
	delete: 'Delete',
	space: 'Space',
};

function keystrokesOf({
	name = '',
	sequence = '',
	ctrl,
	meta,
	shift,
	code,
}: readline.Key & {code?: string}): Keystroke[] {
	if (name === 'escape') return [...sequence].map(() => ({name: 'Esc'}));
	const isAlt = meta && (!code || sequence.startsWith('\x1B\x1B'));
	const typed = isAlt ? sequence.slice(1) : sequence;
	if (/^\P{Cc}+$/u.test(typed)) return [{name: typed === ' ' ? 'Space' : typed, text: typed, isAlt}];
	return [{name: `${ctrl ? 'Ctrl-' : ''}${shift ? 'Shift-' : ''}${names[name] ?? name.toUpperCase()}`, isAlt}];
}

/** Reads keys one by one. Ink's own reader joins keys that arrive together, and knows no bracketed paste. */
export function readInput(input: NodeJS.ReadableStream, listener: InputListener): void {
	let pasted: string | undefined;
	let timer: NodeJS.Timeout | undefined;
	const endPaste = (): void => {
		clearTimeout(timer);
		if (pasted) listener.key({name: paste, text: pasted});
		pasted = undefined;
	};

	const onKeypress = (key: readline.Key): void => {
		if (key.name === 'paste-start') {
			endPaste();
			pasted = '';
			// A paste whose end is lost must not swallow the keyboard.
			timer = setTimeout(endPaste, pasteTimeoutMs);
		} else if (key.name === 'paste-end') {
			endPaste();
		} else if (pasted === undefined) {
			keystrokesOf(key).forEach(listener.key);
		} else {
			pasted += key.sequence;
			timer?.refresh();
		}
	};

	// A stream could hand keys over later than a click that came after them.
	const keyBytes = new EventEmitter();
	readline.emitKeypressEvents(keyBytes as NodeJS.ReadableStream);
	keyBytes.on('keypress', (_text: unknown, key: readline.Key) => onKeypress(key));
	const splitter = new InputSplitter({
		keys: text => keyBytes.emit('data', text),
		escape: () => onKeypress({name: 'escape', sequence: '\x1B'}),
		report(report) {
			if (report === statusReport) return listener.status();
			// Pasted text must not click.
			const mouse = pasted === undefined && parseMouseReport(report);
			if (mouse) listener.mouse(mouse);
			else listener.answer(report);
		},
	});
	input.setEncoding('utf8').on('data', (text: string) => splitter.write(text));
}
