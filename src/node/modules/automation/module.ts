import type {ModuleParts} from '../../core/module.js';
import {startButtons, type ButtonContext} from './button.js';
import type {HookContext} from './hooks.js';
import type {StartupContext} from './startup.js';

type Context = HookContext & ButtonContext & StartupContext;

/** Hooks, camera buttons and start-up commands. Each is loaded only if the config asks for it. */
export const automationModule = (context: Context): ModuleParts => ({
	async start() {
		const {config} = context;
		const mayChange = !config['node.read_only'];
		const hasHooks = Object.entries(config).some(
			([key, value]) => key.startsWith('hooks.') && Array.isArray(value) && value.length > 0,
		);
		// The start-up commands go first, as only they can fail here.
		const stops = [
			mayChange && config['startup.command'].length > 0 && (await import('./startup.js')).runStartupCommands(context),
			hasHooks && (await import('./hooks.js')).startHooks(context),
			mayChange && config['button.listen'] !== 'never' && startButtons(context),
		];
		return async () => void (await Promise.all(stops.map(async stop => stop && stop())));
	},
});
