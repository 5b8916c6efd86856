// The small files beside the service's socket, by which one run of vconsole tells another. All may be missing.
import fs from 'node:fs';
import path from 'node:path';
import {loadConfig, usualConfigFile} from '../../config/config.js';
import {stateDirectory} from '../../config/directories.js';
import {stateDirectoryOf} from '../../config/state-directory.js';
import {besideService} from '../../net/service-socket.js';
import type {NodeArguments} from '../command-line.js';

/** How the latest service was started. The nonce tells whether that is the service which answers now. */
export type ServiceRecord = NodeArguments & {
	nonce: number;
	pid: number;
	stateDirectory?: string;
	/** It was a console's node, so nothing is set up to start it again. */
	wasDetached?: boolean;
};

/**
 * `failure` is why a service did not start, `restart` the nonce of a service that is to start again, `hang-up` news for
 * the user, and `console-config` the config that the open console's node has seen.
 */
type Note = 'failure' | 'restart' | 'hang-up' | 'console-config';

function write(suffix: string, text: string): boolean {
	const file = besideService(`.${suffix}`);
	try {
		fs.mkdirSync(path.dirname(file), {recursive: true, mode: 0o700});
		fs.writeFileSync(`${file}.new`, text, {mode: 0o600});
		fs.renameSync(`${file}.new`, file);
		return true;
	} catch {
		return false;
	}
}

/** Where a service with these arguments would keep its state if it started now. */
export function stateDirectoryFor({configFile = usualConfigFile(), flags}: NodeArguments): string {
	const given = flags.map(flag => /^--state-dir=(.+)/s.exec(flag)?.[1]).find(Boolean);
	try {
		// A pipe cannot be read twice.
		const isReadable = configFile !== undefined && fs.statSync(configFile).isFile();
		return given ?? (isReadable ? stateDirectoryOf(loadConfig(configFile, []).config) : stateDirectory());
	} catch {
		return given ?? stateDirectory();
	}
}

/** Where a service has kept its state. Its config may name another directory by now. */
export const recordedDirectory = (record: ServiceRecord | undefined): string =>
	record?.stateDirectory ?? stateDirectoryFor(record ?? {flags: []});

export const keepRecord = (record: ServiceRecord): void =>
	void write('json', JSON.stringify({...record, stateDirectory: stateDirectoryFor(record)}));

export function readRecord(): ServiceRecord | undefined {
	try {
		const record = JSON.parse(fs.readFileSync(besideService('.json'), 'utf8')) as ServiceRecord;
		return [record.configFile ?? '', record.stateDirectory ?? '', ...record.flags].every(
			word => typeof word === 'string',
		)
			? record
			: undefined;
	} catch {
		return undefined;
	}
}

/** Gives whether the note could be written. */
export const leaveNote = (note: Note, text: string): boolean => write(note, text);

export function readNote(note: Note): string | undefined {
	try {
		return fs.readFileSync(besideService(`.${note}`), 'utf8');
	} catch {
		return undefined;
	}
}

/** Reads a note and removes it, so that it is told once. */
export function takeNote(note: Note): string | undefined {
	const text = readNote(note);
	try {
		if (text !== undefined) fs.unlinkSync(besideService(`.${note}`));
		return text;
	} catch {
		return undefined;
	}
}
