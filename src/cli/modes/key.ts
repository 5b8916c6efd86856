import {randomBytes} from 'node:crypto';
import fs from 'node:fs';
import {readLines} from '../../base/text/lines.js';
import {usualKeyFile} from '../../config/directories.js';
import {parseKey, readKey, writeKey} from '../../net/shared-key.js';
import type {Invocation} from '../command-line.js';
import {asUsage, print, printError, UsageError} from '../process.js';
import {invokingUser} from '../service/account.js';

/** Prints this machine's key, making one if there is none, or stores the one given. Only the key goes to stdout. */
export async function run(invocation: Invocation): Promise<number> {
	const file = invocation.loadConfig(undefined).config['access.key_file'];
	if (!file) throw new UsageError('access.key_file is empty, so there is nowhere to keep a key. Give --key-file FILE.');
	warnOfSudo(file, invocation);
	const text = invocation.argument === '-' ? await firstLine() : invocation.argument;
	const given = text === undefined ? undefined : asUsage(() => parseKey(text));
	const stored = fs.existsSync(file) && !invocation.isOn('force') ? asUsage(() => readKey(file)) : undefined;
	if (stored && given && given !== stored) {
		throw new Error(
			`${file} holds another key, and peers that share it would be locked out. To replace it, add --force.`,
		);
	}

	const key = stored ?? given ?? randomBytes(32).toString('hex');
	if (!stored) {
		const isReplacing = fs.existsSync(file);
		await writeKey(file, key);
		printError(`Stored in ${file}. Running nodes and consoles take it up within a few seconds.`);
		if (isReplacing) printError('Machines that have another key are shut out until they get this one.');
	}

	if (given) return 0;
	print(key);
	const isRotation = invocation.isOn('force');
	printError(`On each other machine, run \`vconsole key ${isRotation ? '--force ' : ''}-\` and paste that line.`);
	return 0;
}

function warnOfSudo(file: string, invocation: Invocation): void {
	const user = invokingUser();
	if (!user || file !== usualKeyFile() || file.startsWith(`${user.home}/`)) return;
	const command = `vconsole key${invocation.isOn('force') ? ' --force' : ''}${invocation.argument ? ' -' : ''}`;
	printError(
		`warning: ${file} is root's key, which the service and the consoles of ${user.name} do not read. For those, run \`${command}\` without sudo.`,
	);
}

async function firstLine(): Promise<string> {
	if (process.stdin.isTTY) process.stderr.write('Paste the key that `vconsole key` printed, and press Enter: ');
	for await (const line of readLines(process.stdin)) if (typeof line !== 'string' || line.trim()) return String(line);
	return '';
}
