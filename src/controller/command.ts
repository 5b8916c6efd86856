import type {Controller} from './controller.js';
import type {Session} from './session.js';

/** What a command may use of the shell that runs it. */
export type CommandShell = {
	/** The node that `connect` picked. */
	target: Session;
	/** The last `connect`, if it failed. Commands that were meant for that node must not reach another. */
	failedConnect: string | undefined;
	/** Set by `quit` and `detach`. Whoever feeds the shell should then stop. */
	hasQuit: boolean;
	readonly canDetach: boolean;
	/** Where `streams` names the nodes. Lines that a program may parse keep the addresses alone. */
	readonly nodeNames: 'nowhere' | 'inResult' | 'inLinesToo';
	/** The nodes that were asked to send to the own node. */
	readonly senders: Set<Session>;
	resolveFile(name: string): string;
	resolveNewFile(name: string): string;
	checkMayWrite(): void;
};

/** How far a command has come. `total` is left out while it is unknown. */
export type Gauge = {done: number; total?: number; unit: 'frames' | 'seconds' | 'bytes'};

/** What a running command can reach. */
export type CommandContext = {
	controller: Controller;
	shell: CommandShell;
	/** The node that the command goes to. */
	session: Session;
	/** Aborts when the user gives up on the command. */
	signal: AbortSignal;
	/** Notes what the user should know of a command that works all the same. It goes to stderr, and into `--json`. */
	remark: (text: string) => void;
	/** For a command that has things to say before it ends. */
	progress: (line: string, data: object) => void;
	/** For a command that takes long. A terminal calls `read` whenever it redraws, until the command ends. */
	gauge: (read: () => Gauge) => void;
	/** For what cannot be taken back. The console asks, and rejects at a no. A script is not asked. */
	confirm: (question: string, consequence: string) => Promise<void>;
};

export type CompletionContext = {
	controller: Controller;
	session: Session;
	/** The words before the one being completed, after the command's name. */
	words: string[];
	/** What there is so far of the word being completed, in lower case. */
	typed: string;
};

/** One argument of a command. */
export type Parameter<T> = {
	/** As the usage line shows it, such as `STREAM`. */
	name: string;
	isOptional?: boolean;
	/** Throws an error that reads on from the name: "must be ...". An optional one that is left out is not parsed. */
	parse(...words: string[]): T;
	/** How many words it takes, going by its first. One unless given. */
	wordCount?(first: string): number;
	complete?(context: CompletionContext): Promise<string[]> | string[];
};

type Parameters = Record<string, Parameter<unknown>>;
type Parsed<P> = {[K in keyof P]: P[K] extends Parameter<infer T> ? T : never};

/** A row of the command table. The REPL, scripts, keys and the web API all run it. */
export type Command<P extends Parameters = Parameters, O extends Parameters = Parameters, Result = unknown> = {
	name: string;
	aliases?: string[];
	summary: string;
	/** More for `help NAME` and the reference. */
	details?: string;
	/** It goes to no node in particular. */
	needsNoNode?: boolean;
	parameters: P;
	/** What may follow the arguments as OPTION=VALUE. */
	options?: O;
	/** Its last argument may hold an `=`, so only its own options are taken for options. */
	takesEqualsSign?: boolean;
	/** The result is what `--json` prints. */
	run(input: Parsed<P> & Partial<Parsed<O>>, context: CommandContext): Promise<Result>;
	text(result: Result, shell?: CommandShell): string[];
};

/** Declares a command, with the types of its input and result inferred. */
export function defineCommand<P extends Parameters, Result, O extends Parameters = Record<never, never>>(
	command: Command<P, O, Result>,
): Command {
	return command;
}

export function usageOf({name, parameters, options = {}}: Command): string {
	const words = Object.values(parameters).map(parameter =>
		parameter.isOptional ? `[${parameter.name}]` : parameter.name,
	);
	return [name, ...words, ...(Object.keys(options).length > 0 ? ['[OPTION=VALUE...]'] : [])].join(' ');
}

/** Each option as it is typed, such as `quality=1..100`. */
export const optionsOf = ({options = {}}: Command): string[] =>
	Object.entries(options).map(([key, {name}]) => `${key}=${name}`);
