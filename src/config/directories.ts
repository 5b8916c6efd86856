import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

function xdg(variable: string, fallback: string): string {
	const value = process.env[variable];
	return path.join(value && path.isAbsolute(value) ? value : path.join(os.homedir(), fallback), 'vconsole');
}

/** Holds node.cfg, the key and camera profiles. */
export const configDirectory = (): string => xdg('XDG_CONFIG_HOME', '.config');
/** Holds the service's wanted state and the REPL's history. */
export const stateDirectory = (): string => xdg('XDG_STATE_HOME', '.local/state');
/** Holds recordings. */
export const dataDirectory = (): string => xdg('XDG_DATA_HOME', '.local/share');
/** The log of a detached node, which has no terminal. */
export const detachedLogFile = (): string => path.join(stateDirectory(), 'service.log');
/** Where `vconsole key` stores the key unless told otherwise. */
export const usualKeyFile = (): string => path.join(configDirectory(), 'key');

/** A path with its leading `~` or `$HOME` spelled out. */
export const withHome = (file: string): string => file.replace(/^(~|\$HOME|\$\{HOME})(?=\/|$)/, () => os.homedir());

/** The absolute path for a setting's value. `warn` hears of a variable that stays as it is. */
export function resolveSetting(text: string, directory: string, warn?: (advice: string) => void): string {
	const literal = path.resolve(directory, text);
	// Version 0.1 took $HOME for a folder's name, and recordings or a key may be there.
	const hasOldFiles = text.startsWith('$') && withHome(text) !== text && fs.existsSync(literal);
	if (hasOldFiles) {
		warn?.(`${literal} exists, so it is used instead of ${withHome(text)}. Move it there, and this warning ends`);
		return literal;
	}

	const resolved = path.resolve(directory, withHome(text));
	const [variable] = /(?<=^|\/)\$(\{\w+}|[A-Z_][A-Z\d_]*)/.exec(withHome(text)) ?? [];
	if (variable) warn?.(`${variable} is not expanded, so the path is ${resolved}. Only a leading ~ or $HOME is`);
	return resolved;
}
