import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../../base/errors.js';
import type {Finding} from './finding.js';

const lowBytes = 1e9;

/** Whether recordings can be written. It makes nothing. */
export function checkMediaDirectory(directory: string): Finding {
	const subject = 'media directory';
	const fix = 'Choose another place with --media-dir';
	let existing = directory;
	while (!fs.existsSync(existing) && existing !== path.dirname(existing)) existing = path.dirname(existing);
	try {
		fs.accessSync(existing, fs.constants.W_OK);
		const {bavail, bsize} = fs.statfsSync(existing);
		const finding = `${directory} has ${((bavail * bsize) / 1e9).toFixed(1)} GB free`;
		return bavail * bsize < lowBytes
			? {subject, level: 'note', finding, fix: `${fix}, or set record.keep_bytes`}
			: {subject, level: 'ok', finding};
	} catch (error) {
		return {subject, level: 'problem', finding: `${directory}: ${reasonOf(error)}`, fix};
	}
}
