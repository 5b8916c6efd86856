import {formatBytes, parseBoolean, parseBytes, parseInteger} from '../base/text/values.js';
import {splitWords} from '../base/text/words.js';
import {resolveSetting} from './directories.js';

/** One config key. The declaration gives its type, its parser and its row in the reference. */
export type Setting<T> = {
	type: string;
	help: string;
	default: () => T;
	/** What the reference says where the default depends on the machine. */
	defaultText?: string;
	/**
	 * @param directory What a relative path starts from.
	 * @param warn Hears of a value that is taken, but may not mean what its writer meant.
	 */
	parse(text: string, directory: string, warn?: (advice: string) => void): T;
	/** The value as it is written in a file, one entry a line. */
	format(value: T): string[];
	/** A repeated key adds to a list, and otherwise replaces. */
	isList?: boolean;
	isSecret?: boolean;
};

export function integer(fallback: number, [min, max]: [number, number], help: string): Setting<number> {
	return {
		type: max > 0xffff ? 'u32' : 'u16',
		help,
		default: () => fallback,
		parse: text => parseInteger(text, min, max),
		format: value => [String(value)],
	};
}

export function size(fallback: number, [min, max]: [number, number], help: string): Setting<number> {
	return {
		type: 'size',
		help,
		default: () => fallback,
		parse: text => parseBytes(text, min, max),
		format: value => [formatBytes(value)],
	};
}

export function toggle(fallback: boolean, help: string): Setting<boolean> {
	return {type: 'bool', help, default: () => fallback, parse: parseBoolean, format: value => [String(value)]};
}

export function string(help: string): Setting<string> {
	return {type: 'string', help, default: () => '', parse: text => text, format: value => [value]};
}

/** A path, which may start with `~/` or `$HOME/`, or be relative to the config file. */
export function file(fallback: () => string, defaultText: string, help: string): Setting<string> {
	const parse: Setting<string>['parse'] = (text, directory, warn) => text && resolveSetting(text, directory, warn);
	return {...string(help), type: 'path', default: fallback, defaultText, parse};
}

/** Items split by commas or spaces. */
export function listOf<T>(
	type: string,
	parse: (text: string) => T,
	format: (item: T) => string,
	help: string,
): Setting<T[]> {
	return {
		type,
		help,
		isList: true,
		default: () => [],
		parse: text => (text.match(/[^\s,]+/g) ?? []).map(item => parse(item)),
		format: items => [items.map(item => format(item)).join(', ')],
	};
}

/** A key that may be given many times, with one whole value on each line. */
export function repeated(type: string, check: (text: string) => unknown, help: string): Setting<string[]> {
	return {
		type,
		help,
		isList: true,
		default: () => [],
		parse(text) {
			if (text) check(text);
			return text ? [text] : [];
		},
		format: lines => (lines.length > 0 ? lines : ['']),
	};
}

/** A program and its arguments, split as a console command is. No shell reads it. */
export function program(help: string): Setting<string> {
	const parse = (text: string): string => (splitWords(text).length > 0 ? text : '');
	return {...string(help), type: 'program', parse};
}
