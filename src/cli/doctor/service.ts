import fs from 'node:fs';
import {reasonOf} from '../../base/errors.js';
import {readTextFile} from '../../base/text/decoding.js';
import {version} from '../../base/version.js';
import type {NodeContext} from '../../node/core/module.js';
import {NewerState, parseState} from '../../node/core/state/state-format.js';
import {describeRoutes, type SavedRoutes} from '../service/saved-routes.js';
import type {Finding} from './finding.js';
import type {Visit} from './survey.js';

const subject = 'service';
const maxStateBytes = 64 * 2 ** 20;

function checkRunning({status, problem, hello}: Visit): Finding {
	if (status !== 'live' || !hello) {
		const fix = 'If its process hangs, end it and start the service again';
		return {subject, level: 'problem', finding: `there is one, but ${problem}`, fix};
	}

	const running = `running as ${hello.name} on port ${hello.port}`;
	const own = `vconsole ${version}`;
	if (hello.software === own && hello.time !== undefined) return {subject, level: 'ok', finding: running};
	const other = hello.software === own ? `an older build of ${own}` : `${hello.software}, while this is ${own}`;
	const finding = `${running}, but in another version: ${other}`;
	return {subject, level: 'note', finding, fix: 'To run this version: vconsole restart'};
}

/** Whether a node holds a state directory. Taking its lock to find out could fail a node that is just starting. */
function isLocked(directory: string): boolean {
	const locks = fs.existsSync('/proc/locks') ? fs.readFileSync('/proc/locks', 'utf8') : '';
	return new RegExp(`FLOCK .*:${fs.statSync(directory, {bigint: true}).ino} `).test(locks);
}

/** Says whether the service runs, and whether its stored state can be read and has a node to run it. */
export function checkService(service: Visit | undefined, saved: SavedRoutes, {tasks}: NodeContext): Finding[] {
	const {directory, file, count, resume} = saved;
	const idle: Finding = {
		subject,
		level: 'note',
		finding: 'not running',
		fix: 'To run a node from boot: vconsole install-service',
	};
	const usual = service ? checkRunning(service) : idle;
	if (!fs.existsSync(file)) return [usual];
	try {
		parseState(readTextFile(file, maxStateBytes), tasks.kinds);
		if (service || count === 0 || isLocked(directory)) return [usual];
		const finding = `not running, so nothing runs the ${describeRoutes(count)} in ${file}`;
		const fix = `Resume them with \`${resume}\``;
		return [{subject, level: 'problem', finding, fix}];
	} catch (error) {
		const [finding, fix] =
			error instanceof NewerState
				? [`${file} ${error.message}`, 'Upgrade vconsole, or choose another --state-dir']
				: [
						`${file} is damaged (${reasonOf(error)})`,
						'Mend or restore it, or the next start sets it aside and has no routes',
					];
		return [usual, {subject: 'saved state', level: 'problem', finding, fix}];
	}
}
