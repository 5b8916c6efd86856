import {quoteWord, splitWords} from '../base/text/words.js';
import {parameterAfter} from './arguments.js';
import {commandNames, findCommand} from './commands/table.js';
import {nodeForCompletion, nodeWords} from './parameters.js';
import type {Shell} from './shell.js';

/** What the last word of a line can become. Each candidate, quoted as needed, replaces the line from `start`. */
export type Completion = {start: number; candidates: string[]};

const wordPattern = /(?:"(?:[^"\\]|\\.)*"?|'[^']*'?|[^\s"'])+/g;

/** Completes the end of a line: commands, nodes, devices, controls, values and options. It never rejects. */
export async function complete(shell: Shell, line: string): Promise<Completion> {
	const last = [...line.matchAll(wordPattern)].at(-1);
	const offset = last && last.index + last[0].length === line.length ? last.index : line.length;
	const typed = splitWords(line.slice(offset), true)[0] ?? '';
	const candidates = await completeWord(shell, splitWords(line.slice(0, offset), true), typed);
	return {start: offset, candidates: candidates.map(quoteWord)};
}

/** The candidates that start with what is typed, in any letter case. */
export const startingWith = (typed: string, candidates: string[]): string[] =>
	[...new Set(candidates)].filter(each => each.toLowerCase().startsWith(typed.toLowerCase()));

/** Like `complete`, for words that are split already. The candidates are not quoted. */
export async function completeWord(shell: Shell, before: string[], typed: string): Promise<string[]> {
	return startingWith(typed, await candidatesAfter(shell, [...before], typed.toLowerCase()).catch(() => []));
}

async function candidatesAfter(shell: Shell, before: string[], typed: string): Promise<string[]> {
	const {controller} = shell;
	if (before.length === 0 && typed.startsWith('@')) return nodeWords({controller}).map(name => `@${name}`);
	const nodeWord = before[0]?.startsWith('@') ? before.shift()!.slice(1) : undefined;
	const [name, ...words] = before;
	if (name === undefined) return commandNames();

	const command = findCommand(name.toLowerCase());
	const context = {
		controller,
		session: nodeWord === undefined ? shell.target : await nodeForCompletion(controller, nodeWord),
		words,
		typed,
	};
	const parameter = parameterAfter(command, words);
	const candidates = [...((await parameter?.complete?.(context)) ?? [])];
	if (parameter && !parameter.isOptional) return candidates;
	for (const [key, option] of Object.entries(command.options ?? {})) {
		const values = typed.startsWith(`${key}=`) ? ((await option.complete?.(context)) ?? []) : [''];
		candidates.push(...values.map(value => `${key}=${value}`));
	}

	return candidates;
}
