import type {NodeEvent} from '../../protocol/state.js';
import type {StartAttachment} from '../attachments.js';
import {HookRunner} from './hook-runner.js';

/** Runs the programs of the `[hooks]` section. */
export const startHooks: StartAttachment = async node => {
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
};
