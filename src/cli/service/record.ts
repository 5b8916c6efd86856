// The small files beside the service's socket, by which one run of vconsole tells another. All may be missing.
import fs from 'node:fs';
import path from 'node:path';
import {besideService} from '../../net/service-socket.js';
import type {NodeArguments} from '../command-line.js';

/** How the latest service was started. The nonce tells whether that is the service which answers now. */
export type ServiceRecord = NodeArguments & {nonce: number; pid: number};

/** `failure` is why a service did not start, `restart` the nonce of a service that is to start again, and `hang-up` news for the user. */
type Note = 'failure' | 'restart' | 'hang-up';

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

export const keepRecord = (record: ServiceRecord): void => void write('json', JSON.stringify(record));

export function readRecord(): ServiceRecord | undefined {
	try {
		const record = JSON.parse(fs.readFileSync(besideService('.json'), 'utf8')) as ServiceRecord;
		return [record.configFile ?? '', ...record.flags].every(word => typeof word === 'string') ? record : undefined;
	} catch {
		return undefined;
	}
}

/** Gives whether the note could be written. */
export const leaveNote = (note: Note, text: string): boolean => write(note, text);

/** Reads a note and removes it, so that it is told once. */
export function takeNote(note: Note): string | undefined {
	const file = besideService(`.${note}`);
	try {
		const text = fs.readFileSync(file, 'utf8');
		fs.unlinkSync(file);
		return text;
	} catch {
		return undefined;
	}
}
