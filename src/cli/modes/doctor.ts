import {printable} from '../../base/text/sanitize.js';
import {toJson} from '../../controller/json.js';
import type {Invocation} from '../command-line.js';
import {checkCameras} from '../doctor/cameras.js';
import {checkDesktop} from '../doctor/desktop.js';
import type {Finding} from '../doctor/finding.js';
import {checkLibraries} from '../doctor/libraries.js';
import {checkAccess, checkMulticast} from '../doctor/network.js';
import {checkMediaDirectory} from '../doctor/storage.js';
import {print} from '../process.js';

const linesOf = ({subject, level, finding, fix}: Finding): string[] =>
	[`${level.padEnd(8)}${subject}: ${finding}`, ...(fix ? [`        fix: ${fix}`] : [])].map(printable);

/** Checks this machine, and gives the fix for each problem. The status is 1 if there is one. */
export async function run(invocation: Invocation): Promise<number> {
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	const checks: Array<() => Finding | Finding[] | Promise<Finding[]>> = [
		() => warnings.map(finding => ({subject: 'config', level: 'note', finding, fix: 'Correct or remove that line'})),
		async () => checkCameras({acceptUnterminatedJpeg: config['capture.accept_unterminated']}),
		async () => checkMulticast(config),
		() => checkAccess(config),
		() => checkMediaDirectory(config['node.media_dir']),
		checkLibraries,
		async () => checkDesktop(config),
	];
	const findings: Finding[] = [];
	for (const check of checks) {
		const found = [await check()].flat();
		findings.push(...found);
		if (!invocation.isOn('json')) print(...found.flatMap(linesOf));
	}

	const problems = findings.filter(({level}) => level === 'problem').length;
	print(
		invocation.isOn('json')
			? toJson({command: 'doctor', ok: problems === 0, result: {findings}})
			: `${problems || 'No'} problem${problems === 1 ? '' : 's'} found.`,
	);
	return problems > 0 ? 1 : 0;
}
