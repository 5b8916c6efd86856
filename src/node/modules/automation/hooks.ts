import {setTimeout as delay} from 'node:timers/promises';
import {Program} from '../../../base/program.js';
import {printable} from '../../../base/text/sanitize.js';
import {splitWords} from '../../../base/text/words.js';
import type {NodeEvent} from '../../../protocol/state.js';
import type {NodeContext, Stop} from '../../core/module.js';

export type HookContext = Pick<NodeContext, 'config' | 'events'>;

/** For each command line, so that one which hangs cannot keep another from running. */
const maxRunning = 16;
/** At a stop, a hook such as the one that turns a lamp off gets this long to finish. */
const lastCallMs = 1000;

/** Runs programs from the config for events. Nothing waits for them, and their failures are only warnings. */
export class HookRunner {
	readonly #running = new Map<Program, string>();

	constructor(private readonly node: HookContext) {}

	run(commandLine: string, {kind, time, text, details}: NodeEvent): void {
		const {config, events} = this.node;
		const words = splitWords(commandLine);
		if ([...this.#running.values()].filter(line => line === commandLine).length >= maxRunning) {
			return events.warn(`${kind} hook: ${words[0]} is running ${maxRunning} times already, so this event is skipped`);
		}

		// The prefix keeps these apart from the variables that stand in for flags, should the hook run vconsole.
		const facts = [
			...details,
			{name: 'node', value: config['node.name']},
			{name: 'time', value: new Date(time).toISOString()},
			{name: 'text', value: text},
		];
		const variables = Object.fromEntries(
			facts.map(({name, value}) => [`VCONSOLE_EVENT_${name.toUpperCase()}`, printable(value)]),
		);
		const program = new Program(words, {env: {...process.env, VCONSOLE_EVENT: kind, ...variables}});
		program.stdin.end();
		program.stdout.resume();
		this.#running.set(program, commandLine);

		const timeoutMs = config['hooks.timeout_ms'];
		let isOverdue = false;
		const timer = setTimeout(() => {
			isOverdue = true;
			void program.stop();
		}, timeoutMs);
		void program.ended.then(reason => {
			clearTimeout(timer);
			this.#running.delete(program);
			if (program.exitCode !== 0)
				events.warn(
					`${kind} hook: ${isOverdue ? `${words[0]} ran past hooks.timeout_ms (${timeoutMs}), and was ended` : reason}`,
				);
		});
	}

	async stop(): Promise<void> {
		const programs = [...this.#running.keys()];
		await Promise.race([
			Promise.all(programs.map(async ({ended}) => ended)),
			delay(lastCallMs, undefined, {ref: false}),
		]);
		await Promise.all([...this.#running.keys()].map(async program => program.stop()));
	}
}

/** Runs the programs of the `[hooks]` section. */
export function startHooks(node: HookContext): Stop {
	const runner = new HookRunner(node);
	const settings: Record<string, unknown> = node.config;
	const runHooks = (event: NodeEvent): void => {
		const commandLines = (settings[`hooks.${event.kind.replaceAll('-', '_')}`] ?? []) as string[];
		for (const commandLine of commandLines) runner.run(commandLine, event);
	};

	node.events.on('event', runHooks);
	return async () => {
		node.events.off('event', runHooks);
		await runner.stop();
	};
}
