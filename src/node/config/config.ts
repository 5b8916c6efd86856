import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../errors.js';
import {readTextFile} from '../text/decoding.js';
import {didYouMean} from '../text/nearest.js';
import {configDirectory} from './directories.js';
import {parseIni} from './ini.js';
import {settings} from './keys.js';
import {sourceSettings} from './named-sources.js';
import type {Setting} from './setting.js';

type Values<Table> = {[Key in keyof Table]: Table[Key] extends Setting<infer T> ? T : never};

export type ConfigKey = keyof typeof settings;
export type NamedSource = Partial<Values<typeof sourceSettings>>;
/** The resolved settings. It is plain data, so that it can be handed to another process. */
export type Config = Values<typeof settings> & {sources: Record<string, NamedSource>};

/** A value as text, with where it was written: `node.cfg:3: node.name` or `--name`. */
export type Assignment = {key: string; value: string; origin: string};

export const maxConfigBytes = 2 ** 20;

const table: Record<string, Setting<unknown>> = settings;
const sourceTable: Record<string, Setting<unknown>> = sourceSettings;

export function defaultConfig(): Config {
	const values = Object.entries(table).map(([key, setting]) => [key, setting.default()]);
	return {...Object.fromEntries(values), sources: {}} as Config;
}

/** Reads the given file, else the user's node.cfg if there is one. Overrides then beat it. Throws on a bad value. */
export function loadConfig(file: string | undefined, overrides: Assignment[]): {config: Config; warnings: string[]} {
	const config = defaultConfig();
	const warnings: string[] = [];
	const usualFile = path.join(configDirectory(), 'node.cfg');
	file ??= fs.existsSync(usualFile) ? usualFile : undefined;
	if (file !== undefined) {
		const entries = parseIni(readTextFile(file, maxConfigBytes), file);
		const assignments = entries.map(({key, value, line}) => ({key, value, origin: `${file}:${line}: ${key}`}));
		warnings.push(...assign(config, assignments, path.dirname(path.resolve(file))));
	}

	warnings.push(...assign(config, overrides, process.cwd()));
	return {config, warnings};
}

/** Applies one layer of settings, and gives its warnings. */
function assign(config: Config, assignments: Assignment[], directory: string): string[] {
	const values: Record<string, unknown> = config;
	const seen = new Set<string>();
	const warnings: string[] = [];
	for (const {key, value, origin} of assignments) {
		const [, sourceName, sourceKey = ''] = /^source\.(.+)\.([^.]+)$/.exec(key) ?? [];
		const [known, name] = sourceName ? [sourceTable, sourceKey] : [table, key];
		if (!Object.hasOwn(known, name)) {
			if (warnings.length < 50) warnings.push(`${origin} is not a setting, and is ignored.${suggest(name, known)}`);
			continue;
		}

		const setting = known[name]!;
		try {
			const parsed = setting.parse(value, directory);
			if (sourceName) addSource(config, sourceName, {[name]: parsed});
			else if (setting.isList && seen.has(key)) (values[key] as unknown[]).push(...(parsed as unknown[]));
			else values[key] = parsed;
		} catch (error) {
			throw new Error(`${origin}: ${reasonOf(error)}`, {cause: error});
		}

		seen.add(key);
	}

	return warnings;
}

function suggest(name: string, known: object): string {
	const keys = Object.keys(known);
	const inOtherSection = keys.find(key => key.endsWith(`.${name.split('.').at(-1)}`));
	return didYouMean(name, keys) || (inOtherSection ? ` Did you mean ${inOtherSection}?` : '');
}

function addSource(config: Config, name: string, source: NamedSource): void {
	if (!/^[a-z][\w-]{0,63}$/.test(name)) {
		throw new Error('the name of a source starts with a letter, and has up to 64 letters, digits, - and _');
	}

	if (Object.hasOwn(config.sources, name)) {
		throw new Error(`a source takes only one of ${Object.keys(sourceSettings).join(', ')}`);
	}

	config.sources[name] = source;
}
