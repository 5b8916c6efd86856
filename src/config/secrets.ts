import {rememberPublicName, rememberSecret, rememberSecretsIn} from '../base/text/secrets.js';
import {settings} from './keys.js';
import {replaceSecretArguments} from './secret-arguments.js';
import type {Setting} from './setting.js';

/** The parts of a config that are not plain settings. */
type Sections = {
	'node.name': string;
	sources: Record<string, {command?: string; url?: string}>;
	outputs: Record<string, {target?: string}>;
};

/** Whether a setting's values are command lines. */
export const holdsCommands = ({type}: Setting<unknown>): boolean => ['program', 'command'].includes(type);

function rememberCommand(line: string): void {
	replaceSecretArguments(line, {
		word: rememberSecretsIn,
		secret(value) {
			// In a shell's command or in form data, the word may go on after the secret.
			for (const form of [value, value.split(/[;&|)]/)[0]!]) rememberSecret(form);
			return value;
		},
	});
}

/** Teaches `withoutSecrets` every secret that a config holds. */
export function rememberConfigSecrets(config: Sections & Record<string, unknown>): void {
	const {sources, outputs} = config;
	const names = [config['node.name'].replace(/:\d+$/, ''), ...Object.keys(sources), ...Object.keys(outputs)];
	for (const name of names) rememberPublicName(name);

	for (const [key, setting] of Object.entries<Setting<unknown>>(settings)) {
		const lines = (): string[] => setting.format(config[key]);
		if (setting.isSecret) for (const line of lines()) rememberSecret(line);
		else if (holdsCommands(setting)) for (const line of lines()) rememberCommand(line);
	}

	for (const {command = '', url = ''} of Object.values(sources)) {
		rememberCommand(command);
		rememberSecretsIn(url);
	}

	for (const {target = ''} of Object.values(outputs)) rememberSecretsIn(target);
}
