import fs from 'node:fs';
import {reasonOf} from '../../base/errors.js';
import {nearestExisting, whyUnwritable} from '../service/writable.js';
import type {Finding} from './finding.js';

const lowBytes = 1e9;

/** Whether routes can be saved. It makes nothing. */
export function checkStateDirectory(directory: string): Finding[] {
	const reason = whyUnwritable(directory);
	const finding = `${directory}: ${reason}, so a restart would lose the routes`;
	const fix = 'Choose another place with --state-dir';
	return reason ? [{subject: 'state directory', level: 'problem', finding, fix}] : [];
}

/** Whether recordings can be written. It makes nothing. */
export function checkMediaDirectory(directory: string): Finding {
	const subject = 'media directory';
	const fix = 'Choose another place with --media-dir';
	const reason = whyUnwritable(directory);
	if (reason) return {subject, level: 'problem', finding: `${directory}: ${reason}`, fix};
	try {
		const {bavail, bsize} = fs.statfsSync(nearestExisting(directory));
		const finding = `${directory} has ${((bavail * bsize) / 1e9).toFixed(1)} GB free`;
		return bavail * bsize < lowBytes
			? {subject, level: 'note', finding, fix: `${fix}, or set record.keep_bytes or record.keep_free_bytes`}
			: {subject, level: 'ok', finding};
	} catch (error) {
		return {subject, level: 'problem', finding: `${directory}: ${reasonOf(error)}`, fix};
	}
}
