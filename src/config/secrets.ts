import {rememberPublicName, rememberSecret, rememberSecretsIn} from '../base/text/secrets.js';
import {splitWords} from '../base/text/words.js';
import {settings} from './keys.js';
import type {Setting} from './setting.js';

/** The parts of a config that are not plain settings. */
type Sections = {
	'node.name': string;
	sources: Record<string, {command?: string; url?: string}>;
	outputs: Record<string, {target?: string}>;
};

/** How curl, wget, ffmpeg and their like take a password outside a URL. The words are joined by line breaks. */
const passwordArguments =
	/^--?[\w-]*(?:password|passphrase|token)[=\n](.+)|^(?:-u|--user)\n[^:\n]*:(.+)|authorization: *\w+ +([^\s"']+)/gim;

function rememberCommand(line: string): void {
	const words = splitWords(line, true);
	for (const word of words) rememberSecretsIn(word);
	for (const match of words.join('\n').matchAll(passwordArguments)) rememberSecret(match[1] ?? match[2] ?? match[3]!);
}

/** Teaches `withoutSecrets` every secret that a config holds. */
export function rememberConfigSecrets(config: Sections & Record<string, unknown>): void {
	const {sources, outputs} = config;
	const names = [config['node.name'].replace(/:\d+$/, ''), ...Object.keys(sources), ...Object.keys(outputs)];
	for (const name of names) rememberPublicName(name);

	for (const [key, setting] of Object.entries<Setting<unknown>>(settings)) {
		const lines = (): string[] => setting.format(config[key]);
		if (setting.isSecret) for (const line of lines()) rememberSecret(line);
		else if (['program', 'command'].includes(setting.type)) for (const line of lines()) rememberCommand(line);
	}

	for (const {command = '', url = ''} of Object.values(sources)) {
		rememberCommand(command);
		rememberSecretsIn(url);
	}

	for (const {target = ''} of Object.values(outputs)) rememberSecretsIn(target);
}
