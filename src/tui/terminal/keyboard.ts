import readline from 'node:readline';
import {PassThrough} from 'node:stream';

/** A key by the name that the key table gives it, such as `j`, `PgUp` or `Ctrl-C`; or pasted text. */
export type Keystroke = {name: string; text?: string; isAlt?: boolean};

/** The name of the keystroke that carries pasted text. */
export const paste = 'Paste';

const statusReport = '\x1B[0n';
/** A terminal's answer to a kitty image. None is asked for, but its letters would act as keys. */
// eslint-disable-next-line no-control-regex
const imageReport = /\x1B_G[^\x1B]*\x1B\\/g;

const escapeTimeoutMs = 30;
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
export function readKeys(
	input: NodeJS.ReadableStream,
	listener: (keystroke: Keystroke) => void,
	onStatusReport: () => void,
): void {
	let pasted: string | undefined;
	let timer: NodeJS.Timeout | undefined;
	const endPaste = (): void => {
		clearTimeout(timer);
		if (pasted) listener({name: paste, text: pasted});
		pasted = undefined;
	};

	// The terminal's answers arrive among the keys. One that followed Esc would read as part of it.
	const keyBytes = new PassThrough();
	input.setEncoding('utf8').on('data', (text: string) => {
		const rest = text.replaceAll(statusReport, '');
		if (rest !== text) onStatusReport();
		const keys = rest.replaceAll(imageReport, '');
		if (keys) keyBytes.write(keys);
	});
	readline.emitKeypressEvents(keyBytes, {escapeCodeTimeout: escapeTimeoutMs} as unknown as readline.Interface);
	keyBytes.on('keypress', (_text: unknown, key: readline.Key) => {
		if (key.name === 'paste-start') {
			endPaste();
			pasted = '';
			// A paste whose end is lost must not swallow the keyboard.
			timer = setTimeout(endPaste, pasteTimeoutMs);
		} else if (key.name === 'paste-end') {
			endPaste();
		} else if (pasted === undefined) {
			keystrokesOf(key).forEach(listener);
		} else {
			pasted += key.sequence;
			timer?.refresh();
		}
	});
}
