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

/** A path with its leading `~` spelled out. */
export const withHome = (file: string): string => file.replace(/^~(?=\/|$)/, () => os.homedir());
