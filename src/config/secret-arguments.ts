// How curl, wget, ffmpeg, GStreamer and their like take a password outside a URL.
import {quoteWord, splitWords} from '../base/text/words.js';

const secretName = String.raw`(?:[\w.-]*(?:pass(?:word|wd|phrase)|pwd|token|secret|api[-_]?key|bearer|loginpas)|(?:[\w.-]*[-_])?(?:pw|pass))`;
const userOption = '(?:-[sSfLkvNgi]*[uU]|--(?:proxy-)?user)';
const headerName = String.raw`[\w-]*(?:authorization|auth|key|token|secret|password|cookie)`;

/** `after` matches the two words before an argument, and `lead` the part of the argument that is no secret. */
const forms: Array<{after?: RegExp; lead: RegExp}> = [
	{after: new RegExp(`(?:^| )--?${secretName}$`, 'i'), lead: /^/},
	{after: /(?:sshpass -p|authorization: \w+)$/i, lead: /^/},
	{after: new RegExp(`(?:^| )${userOption}$`), lead: /^[^:]*:(?!\/\/)/},
	{lead: new RegExp(`^${userOption}[^:]*:(?!//)`)},
	{lead: new RegExp(String.raw`^(?:[\w.=-]*&)*${secretName}=`, 'i')},
	{lead: new RegExp(`^(?:--header=)?${headerName}: *(?:(?:basic|bearer|digest|token) +)?`, 'i')},
];

type Visitor = {secret: (value: string) => string; word?: (word: string) => void};

/** A command line with each secret argument put through `secret`. A line with nothing replaced keeps its quoting. */
export function replaceSecretArguments(line: string, visitor: Visitor): string {
	const words = splitWords(line, true);
	const replaced = words.map((word, place) => {
		visitor.word?.(word);
		const before = words.slice(Math.max(0, place - 2), place).join(' ');
		const isScript = /sh -[a-z]*c$/.test(before) && /\s/.test(word);
		for (const {after, lead} of isScript ? [] : forms) {
			const shown = after?.test(before) === false ? undefined : lead.exec(word)?.[0];
			if (shown !== undefined && shown !== word) return shown + visitor.secret(word.slice(shown.length));
		}

		// As after `sh -c` or `ssh HOST`, one word may be a whole command.
		return /\s/.test(word) ? replaceSecretArguments(word, visitor) : word;
	});
	return replaced.every((word, place) => word === words[place]) ? line : replaced.map(quoteWord).join(' ');
}
