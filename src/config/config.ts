import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../base/errors.js';
import {isSectionName} from '../base/node-name.js';
import {readTextFile} from '../base/text/decoding.js';
import {withoutSecrets} from '../base/text/sanitize.js';
import {configDirectory} from './directories.js';
import {parseIni} from './ini.js';
import {keyMeantBy} from './key-hints.js';
import {namedSections, settings} from './keys.js';
import {rememberConfigSecrets} from './secrets.js';
import type {Setting} from './setting.js';
import {checkSiteKey} from './site-keys.js';
import {checkSourceOption, kindOfSource, sourceKinds} from './source-keys.js';

type Values<Table> = {[Key in keyof Table]: Table[Key] extends Setting<infer T> ? T : never};

type NamedKind = keyof typeof namedSections;

export type ConfigKey = keyof typeof settings;
export type NamedSource = Partial<Values<typeof namedSections.source>>;
export type NamedOutput = Partial<Values<typeof namedSections.output>>;
export type NamedSite = Partial<Values<typeof namedSections.site>> & {
	/** Set by `--ssh`, to an ssh connection that has logged in. */
	controlPath?: string;
};
/** The resolved settings. It is plain data, so that it can be handed to another process. */
export type Config = Values<typeof settings> & {
	sources: Record<string, NamedSource>;
	outputs: Record<string, NamedOutput>;
	sites: Record<string, NamedSite>;
	/** Set by `--ssh`. The node holds this user's login, and so its ports serve no other user or machine. */
	isPrivate?: boolean;
};

/** A value as text, with where it was written: `node.cfg:3: node.name` or `--name`. */
export type Assignment = {key: string; value: string; origin: string};

const maxConfigBytes = 2 ** 20;

const table: Record<string, Setting<unknown>> = settings;

export function defaultConfig(): Config {
	const values = Object.entries(table).map(([key, setting]) => [key, setting.default()]);
	return {...Object.fromEntries(values), sources: {}, outputs: {}, sites: {}} as Config;
}

/** The user's node.cfg, if there is one. */
export function usualConfigFile(): string | undefined {
	const file = path.join(configDirectory(), 'node.cfg');
	return fs.existsSync(file) ? file : undefined;
}

/** The defaults, then the file, then the overrides. Throws on a bad value. */
export function loadConfig(file: string | undefined, overrides: Assignment[]): {config: Config; warnings: string[]} {
	const config = defaultConfig();
	const warnings: string[] = [];
	if (file !== undefined) {
		const entries = readEntries(file);
		const assignments = entries.map(({key, value, line}) => ({key, value, origin: `${file}:${line}: ${key}`}));
		warnings.push(...assign(config, assignments, path.dirname(path.resolve(file))));
	}

	warnings.push(...assign(config, overrides, process.cwd()));
	rememberConfigSecrets(config);
	return {config, warnings: warnings.map(withoutSecrets)};
}

function readEntries(file: string): ReturnType<typeof parseIni> {
	const text = readTextFile(file, maxConfigBytes);
	try {
		return parseIni(text, file);
	} catch (error) {
		// The message quotes the line.
		throw new Error(withoutSecrets(reasonOf(error)), {cause: error});
	}
}

/** Applies one layer of settings, and gives its warnings. */
function assign(config: Config, assignments: Assignment[], directory: string): string[] {
	const values: Record<string, unknown> = config;
	const seen = new Set<string>();
	const warnings: string[] = [];
	// An option may stand above the key that it goes with.
	const laterChecks: Array<() => void> = [];
	for (const {key, value, origin} of assignments) {
		const named = /^(source|output|site)\.(.+)\.([^.]+)$/.exec(key)?.slice(1) as
			[NamedKind, string, string] | undefined;
		const known: Record<string, Setting<unknown>> = named ? namedSections[named[0]] : table;
		const name = named?.[2] ?? key;
		if (!Object.hasOwn(known, name)) {
			if (warnings.length < 50) warnings.push(`${origin} is not a setting, and is ignored.${suggest(name, known)}`);
			continue;
		}

		const setting = known[name]!;
		withOrigin(origin, () => {
			const parsed = setting.parse(value, directory, advice => warnings.push(`${origin}: ${advice}`));
			if (named) assignNamed(config, named[0], named[1], {[name]: parsed});
			else if (setting.isList && seen.has(key)) (values[key] as unknown[]).push(...(parsed as unknown[]));
			else values[key] = parsed;
		});
		if (named?.[0] === 'source')
			laterChecks.push(() => withOrigin(origin, () => checkSourceOption(name, config.sources[named[1]]!)));
		if (named?.[0] === 'site')
			laterChecks.push(() => withOrigin(origin, () => checkSiteKey(name, config.sites[named[1]]!)));
		seen.add(key);
	}

	for (const check of laterChecks) check();
	return warnings;
}

function withOrigin(origin: string, step: () => void): void {
	try {
		step();
	} catch (error) {
		throw new Error(`${origin}: ${withoutSecrets(reasonOf(error))}`, {cause: error});
	}
}

function suggest(name: string, known: object): string {
	const key = keyMeantBy(name, Object.keys(known));
	return key ? ` Did you mean ${key}?` : '';
}

function assignNamed(config: Config, kind: NamedKind, name: string, values: Record<string, unknown>): void {
	const sections: Record<string, object> = config[`${kind}s`];
	const earlier = Object.hasOwn(sections, name) ? sections[name] : undefined;
	if (!isSectionName(name)) throw new Error('a name starts with a letter, and has up to 64 letters, digits, - and _');
	if (kind === 'source' && ['test', 'screen'].includes(name))
		throw new Error(`${name} is taken by a built-in source. Choose another name`);
	if (kind === 'source' && earlier && kindOfSource(earlier) && kindOfSource(values))
		throw new Error(`a source takes only one of ${Object.keys(sourceKinds).join(', ')}`);
	if (Object.values(values).includes('')) throw new Error('must not be empty');
	sections[name] = {...earlier, ...values};
}
