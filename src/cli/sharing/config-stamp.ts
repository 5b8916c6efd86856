// A console's node reads the config once. Those who attach later learn here whether they would have read the same.
import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {quoteWord} from '../../base/text/words.js';
import {configDirectory} from '../../config/directories.js';
import {leaveNote, readNote, takeNote} from '../service/record.js';

const usualFile = (): string => path.join(configDirectory(), 'node.cfg');

/** A digest of the usual config file, and its path, as two lines. */
export function configStamp(): string {
	let text = '';
	try {
		text = fs.readFileSync(usualFile(), 'utf8');
	} catch {
		// No file sets as little as an empty file.
	}

	return `${createHash('sha256').update(text).digest('hex')}\n${usualFile()}`;
}

export function publishStamp(stamp: string): void {
	// On a full disk, an earlier node's stamp must not stay.
	takeNote('console-config');
	leaveNote('console-config', stamp);
}

/** A warning, if the open console's node has not seen the usual config file as it is now. */
export function staleConfigWarnings(): string[] {
	const stamp = readNote('console-config');
	if (stamp === undefined || stamp === configStamp()) return [];
	const [theirs, ours] = [stamp.slice(stamp.indexOf('\n') + 1), usualFile()];
	const cause =
		theirs === ours
			? `started before ${ours} was changed. To apply the change, quit every console and open one again`
			: `has its config in ${path.dirname(theirs)}, not in ${path.dirname(ours)}, since XDG_CONFIG_HOME differs`;
	const own = fs.existsSync(ours) ? quoteWord(ours) : '--name NAME';
	return [`attached to the open console's node, which ${cause}. For a separate node, run \`vconsole ${own}\`.`];
}
