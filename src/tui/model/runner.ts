import {EventEmitter} from 'node:events';
import {withoutSecrets} from '../../base/text/sanitize.js';
import {quoteWord, splitWords} from '../../base/text/words.js';
import type {CommandContext, Gauge} from '../../controller/command.js';
import {findNode, nodeWord} from '../../controller/find-node.js';
import type {Session} from '../../controller/session.js';
import type {Outcome, RunOptions, Shell} from '../../controller/shell.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import type {Report} from './legs.js';
import type {Log} from './log.js';
import {nodeKey} from './node-tree.js';

/** A word of a command. Some are run in a form that cannot shift, and echoed as a person would type them. */
export type Word = string | number | {run: string; echo: string};

type Signals = {
	succeeded: [command: string, result: unknown, session: Session];
	/** A key's command has more to say than `ok`. The log may not be in view. */
	told: [text: string, isGood: boolean];
};

/** A device as a DEVICE. */
export const deviceWord = ({id, index, path}: DeviceInfo): Word => ({run: id, echo: String(index ?? path)});

/** A device as a SOURCE. A plain video-node knows only paths. */
export const sourceWord = ({hello}: Session, {id, path}: DeviceInfo): Word => ({run: hello ? id : path, echo: path});

const formOf = (word: Word, form: 'run' | 'echo'): string => (typeof word === 'object' ? word[form] : String(word));

/** A remark that only names a recording's file is no warning. */
const toneOf = (remark: string): 'warning' | undefined =>
	/^(recording to|saved) \//.test(remark) ? undefined : 'warning';

/** The bottom line has no room for the directory of a recording. */
const withoutDirectory = (text: string): string => text.replace(/\/.*\//, '').trim();

/** Runs the command table for keys and for the REPL, and shows each command and its outcome in the log. */
export class Runner extends EventEmitter<Signals> {
	/** How far each running download is. */
	readonly downloads = new Set<() => Gauge>();

	/** How many START commands have yet to answer. Their streams may be live already. */
	starting = 0;

	constructor(
		readonly shell: Shell,
		private readonly log: Log,
		private readonly confirm: CommandContext['confirm'],
	) {
		super();
	}

	/** Stops a leg, and leaves what hangs from it. */
	async stop({session, stats}: Report): Promise<void> {
		// A node ends a source by itself, with the last that uses it.
		if (stats.kind === 'source') return;
		const target = stats.kind === 'relay' || stats.kind === 'output' ? [stats.to] : [];
		await this.run(session, [`stop-${stats.kind}`, stats.streamId, ...target]);
	}

	/** A node as `@NODE`. */
	at(session: Session): Word {
		return {run: `@${nodeKey(session)}`, echo: `@${nodeWord(this.shell.controller, session)}`};
	}

	/** A source of one node, as the node that is to take it must be told. */
	sourceOf(owner: Session, source: Word, node: Session): Word {
		const at = this.at(owner);
		const join = (form: 'run' | 'echo'): string => `${formOf(at, form)}/${formOf(source, form)}`;
		return owner === node ? source : {run: join('run'), echo: join('echo')};
	}

	/** Runs a key's command on a node. Gives whether it worked. */
	async run(
		session: Session,
		words: Word[],
		{topic, signal}: {topic?: string; signal?: AbortSignal} = {},
	): Promise<boolean> {
		const all = [this.at(session), ...words];
		const echo = all.map(word => quoteWord(formOf(word, 'echo'))).join(' ');
		const print = this.log.begin(`> ${withoutSecrets(echo)}`, 'accent', topic);
		const outcome = (await this.#run(
			all.map(word => formOf(word, 'run')),
			{signal},
		))!;
		// The line in which `start-ingest` and its like repeat their arguments adds nothing to the echo.
		const lines = outcome.ok ? outcome.lines.filter(line => !line.startsWith(`${outcome.command}: `)) : [];
		for (const line of lines) print(line);
		if (outcome.ok) {
			if (lines[0] && lines[0] !== '  ok')
				this.emit('told', outcome.command === 'trigger' ? withoutDirectory(lines[0]) : lines[0], true);
			for (const remark of outcome.remarks) print(`  ${remark}`, toneOf(remark));
			const [remark] = outcome.remarks;
			if (remark) this.emit('told', toneOf(remark) ? remark : withoutDirectory(remark), !toneOf(remark));
			this.emit('succeeded', outcome.command, outcome.result, session);
		} else {
			print(`  ${outcome.error}`, 'bad');
			this.emit('told', outcome.error, false);
		}

		return outcome.ok;
	}

	/** Runs a line from the REPL. */
	async runTyped(line: string, signal?: AbortSignal): Promise<Outcome | undefined> {
		const print = this.log.begin(`> ${withoutSecrets(line)}`, 'accent');
		const {controller, target} = this.shell;
		const outcome = await this.#run(line, {signal, progress: text => print(text)});
		if (outcome?.ok) {
			for (const text of outcome.lines) print(text);
			for (const remark of outcome.remarks) print(`  ${remark}`, toneOf(remark));
			const [first = ''] = splitWords(line);
			const session = first.startsWith('@') ? await findNode(controller, first.slice(1)).catch(() => target) : target;
			this.emit('succeeded', outcome.command, outcome.result, session);
		} else if (outcome) {
			print(`  ${outcome.error}`, 'bad');
		}

		return outcome;
	}

	async #run(line: string | string[], options?: RunOptions): Promise<Outcome | undefined> {
		let download: (() => Gauge) | undefined;
		const gauge = (read: () => Gauge): void => void (read().unit === 'bytes' && this.downloads.add((download = read)));
		const starts = Number(/(^|\s)start-/i.test([line].flat().join(' ')));
		this.starting += starts;
		const outcome = await this.shell.run(line, {...options, gauge, confirm: this.confirm});
		this.starting -= starts;
		this.downloads.delete(download!);
		return outcome;
	}
}
