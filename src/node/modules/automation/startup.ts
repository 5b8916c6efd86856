import {once} from 'node:events';
import {ConfigError, reasonOf} from '../../../base/errors.js';
import type {Resource} from '../../../base/reconciler.js';
import {withoutSecrets} from '../../../base/text/sanitize.js';
import {Controller} from '../../../controller/controller.js';
import {parseLine, Shell} from '../../../controller/shell.js';
import type {NodeContext, Stop} from '../../core/module.js';

export type StartupContext = Pick<NodeContext, 'config' | 'events' | 'reconciler' | 'connect' | 'tasks'>;

const retryMs = 3000;
const longestStartMs = 10_000;
const interactiveCommands = ['connect', 'detach', 'quit', 'watch'];

/** A typo would never heal, so it stops the start instead of being tried for ever. */
export function checkStartupCommand(line: string): void {
	try {
		const {name} = parseLine(line)?.command ?? {};
		if (name && interactiveCommands.includes(name))
			throw new Error(`${name} cannot run at start${name === 'connect' ? '. Put @NODE before each command' : ''}`);
	} catch (error) {
		throw new ConfigError(`startup.command "${withoutSecrets(line)}": ${reasonOf(error)}`, {cause: error});
	}
}

/** Runs the `[startup]` commands in order. One that fails is tried again, since its peer or camera may come later. */
export function runStartupCommands(node: StartupContext): Stop {
	const lines = node.config['startup.command'];
	lines.forEach(checkStartupCommand);
	const controller = new Controller({
		config: node.config,
		connectLocal: async () => node.connect('owner', {startup: lines.join('\n')}),
		isLive: false,
	});
	let starting: Promise<void> | undefined;
	let tried = -1;
	let done = 0;
	const tasksAdded = node.tasks.expectMore();
	// A command such as `sleep` must not keep senders out for long.
	setTimeout(tasksAdded, longestStartMs).unref();

	async function run(line: string, place: number, signal: AbortSignal): Promise<void> {
		await (starting ??= controller.start());
		const outcome = await new Shell(controller).run(line, {signal});
		tried = Math.max(tried, place + 1);
		if (tried === lines.length) tasksAdded();
		if (outcome && !outcome.ok) throw new Error(outcome.error);
		if (++done === lines.length) await controller.close();
	}

	const resources = lines.map((line, place): Resource<'pending' | 'done'> =>
		node.reconciler.add({
			name: `startup ${withoutSecrets(line)}`,
			rest: 'pending',
			wanted: () => 'done',
			retryMs: () => retryMs,
			transitions: [
				{
					from: 'pending',
					to: 'done',
					blockedBy: () => (tried < place ? 'waiting for its turn' : undefined),
					run: async signal => run(line, place, signal),
				},
			],
		}),
	);
	void once(node.events, 'started').then(() => {
		tried = 0;
		node.reconciler.poke();
	});
	return async () =>
		void (await Promise.all([...resources.map(async resource => resource.retire()), controller.close()]));
}
