import fs from 'node:fs';
import {reasonOf} from '../base/errors.js';
import {isPeerCalled} from '../base/node-name.js';
import {undecodable, undecodableAdvice} from '../base/text/decoding.js';
import {maxLineLength} from '../base/text/lines.js';
import {printable, withoutSecrets} from '../base/text/sanitize.js';
import {splitWords} from '../base/text/words.js';
import {resolveSetting} from '../config/directories.js';
import {resolveMediaFile} from '../net/media-files.js';
import {parseArguments} from './arguments.js';
import type {Command, CommandContext, CommandShell} from './command.js';
import {commandHint} from './commands/hints.js';
import {commandNames, findCommand} from './commands/table.js';
import type {Controller} from './controller.js';
import {findNode} from './find-node.js';
import type {Session} from './session.js';

/** How a command went. `lines`, `remarks` and `error` are safe to print. */
export type Outcome = {command: string} & (
	{ok: true; result: unknown; lines: string[]; remarks: string[]} | {ok: false; error: string}
);

export type RunOptions = Partial<Pick<CommandContext, 'signal' | 'progress' | 'gauge' | 'confirm'>>;

/** Runs commands for one user, and remembers which node they go to. */
export class Shell implements CommandShell {
	target: Session;
	failedConnect: string | undefined;
	hasQuit = false;
	nodeNames: CommandShell['nodeNames'] = 'inResult';
	readonly senders = new Set<Session>();

	constructor(
		readonly controller: Controller,
		/** False where the own node lives in this process, and so cannot outlive it. */
		readonly canDetach = false,
	) {
		this.target = controller.local;
	}

	/** Runs a line, or words that are split already. It never rejects. A blank line or a comment has no outcome. */
	async run(
		line: string | string[],
		{signal = new AbortController().signal, progress, gauge = () => {}, confirm = async () => {}}: RunOptions = {},
	): Promise<Outcome | undefined> {
		let name = '';
		try {
			const parsed = parseLine(line, {onName: typed => (name = typed), hint: typed => this.hintFor(typed)});
			if (!parsed) return undefined;
			const {nodeWord, command, input} = parsed;
			const {controller, failedConnect} = this;
			if (failedConnect && nodeWord === undefined && !command.needsNoNode) {
				throw new Error(`not connected, since \`${failedConnect}\` failed. Connect again, or \`connect local\`.`);
			}

			const session = nodeWord === undefined ? this.target : await findNode(controller, nodeWord);
			const report: CommandContext['progress'] = (text, data) => progress?.(printable(text), data);
			const remarks: string[] = [];
			const remark = (text: string): void => void remarks.push(printable(withoutSecrets(text)));
			const context = {controller, shell: this, session, signal, remark, progress: report, gauge, confirm};
			const result = await command.run(input, context);
			return {command: name, ok: true, result, lines: command.text(result, this).map(printable), remarks};
		} catch (error) {
			return {
				command: name,
				ok: false,
				error: printable(withoutSecrets(signal.aborted ? 'cancelled' : reasonOf(error))),
			};
		}
	}

	/** The file on the controller's machine that a name stands for. Without the owner's rights it is a media file. */
	resolveFile(name: string): string {
		const {isOwner, config} = this.controller;
		if (isOwner) return resolveSetting(name, process.cwd());
		// A peer has no other way to make it.
		fs.mkdirSync(config['node.media_dir'], {recursive: true});
		return resolveMediaFile(name, config['node.media_dir'], 'peer');
	}

	/** Throws unless this user may write on the controller's machine. */
	checkMayWrite(): void {
		const {isOwner, config} = this.controller;
		if (!isOwner && config['node.read_only'])
			throw new Error('the node was started with --read-only, so it saves no files');
	}

	/** Like `resolveFile`, for a file to write. Only the owner may replace one. */
	resolveNewFile(name: string): string {
		this.checkMayWrite();
		const file = this.resolveFile(name);
		if (this.controller.isOwner || !fs.existsSync(file)) return file;
		throw new Error(`${name} exists, and over the network no file is replaced. Choose another name.`);
	}

	/** What this shell knows of a line's first word, which is no command, to end an error with. It may be empty. */
	protected hintFor(word: string): string {
		const isNode = this.controller.sessions.some(session => /\D/.test(word) && isPeerCalled(session, word));
		return isNode ? ` It is a node, so type \`@${word} COMMAND\` or \`connect ${word}\`.` : '';
	}
}

type LineHooks = {
	/** Hears the command's name even if the rest is wrong. */
	onName?: (name: string) => void;
	hint?: (unknownName: string) => string;
};

/** A line's node, command and arguments. Nothing for a blank line. */
export function parseLine(
	line: string | string[],
	{onName, hint}: LineHooks = {},
): {nodeWord: string | undefined; command: Command; input: Record<string, unknown>} | undefined {
	const words = typeof line === 'string' ? checkedWords(line) : [...line];
	if (words.length === 0) return undefined;
	const nodeWord = words[0]!.startsWith('@') ? words.shift()!.slice(1) : undefined;
	const name = words.shift()?.toLowerCase();
	if (name === undefined)
		throw new Error(`@${nodeWord} needs a command after it. To stay with that node: connect ${nodeWord}`);
	onName?.(name);
	const command = findCommand(name, () => hint?.(name) || commandHint([name, ...words], commandNames()));
	if (words.length === 1 && ['--help', '-h'].includes(words[0]!)) return parseLine(['help', name], {onName});
	return {nodeWord, command, input: parseArguments(command, words)};
}

function checkedWords(line: string): string[] {
	if (line.length > maxLineLength) throw new Error(`the line is longer than the limit of ${maxLineLength} characters`);
	const words = splitWords(line);
	if (words.some(word => word.includes(undecodable) || word.includes('\0'))) throw new Error(undecodableAdvice);
	return words;
}
