import {withoutSecrets} from '../base/text/sanitize.js';
import {mask} from '../base/text/secrets.js';
import type {Config} from './config.js';
import {namedSections, settings} from './keys.js';
import {replaceSecretArguments} from './secret-arguments.js';
import {holdsCommands} from './secrets.js';
import type {Setting} from './setting.js';

const quoted = (value: string): string =>
	/^\s|\s$|(^|\s)[#;]/.test(value) && !value.includes('"') ? `"${value}"` : value;

function assignments(name: string, setting: Setting<unknown>, value: unknown): string[] {
	if (setting.isSecret && value) return [`# ${name} is set, and not shown`];
	// By its place, an argument is hidden even if it is too short to be hidden by its value.
	const shown = (text: string): string =>
		withoutSecrets(holdsCommands(setting) ? replaceSecretArguments(text, {secret: () => mask}) : text);
	return setting.format(value).map(text => `${name} = ${quoted(shown(text))}`.trimEnd());
}

/** Settings as the lines of a config file. `isAnnotated` puts each key's type and meaning above it. */
export function printConfig(config: Config, isAnnotated: boolean): string[] {
	const lines: string[] = [];
	let lastSection = '';
	for (const [key, setting] of Object.entries<Setting<unknown>>(settings)) {
		const [section, name] = key.split('.') as [string, string];
		if (section !== lastSection) lines.push('', `[${section}]`);
		if (isAnnotated) lines.push(`# ${setting.type}: ${setting.help}`);
		lines.push(...assignments(name, setting, config[key as keyof Config]));
		lastSection = section;
	}

	for (const kind of ['source', 'output', 'site'] as const) {
		const known: Record<string, Setting<unknown>> = namedSections[kind];
		for (const [section, values] of Object.entries<object>(config[`${kind}s`])) {
			lines.push(
				'',
				`[${kind}.${section}]`,
				...Object.entries(values).flatMap(([name, value]) => assignments(name, known[name]!, value)),
			);
		}
	}

	return lines.slice(1);
}
