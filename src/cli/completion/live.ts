import {setTimeout as delay} from 'node:timers/promises';
import {waitUntil} from '../../base/wait-until.js';
import {defaultConfig} from '../../config/config.js';
import {completeWord} from '../../controller/completion.js';
import {Controller} from '../../controller/controller.js';
import {Shell} from '../../controller/shell.js';
import {connectPrivately, connectToService, consolePath} from '../../net/service-socket.js';
import {parseCommandLine} from '../command-line.js';
import {isFlag} from '../read-flags.js';

/** The shell takes no key until the answer comes. */
const deadlineMs = 2000;
/** A peer that is listed by its address has a name only once it has answered. */
const greetingMs = 500;

/**
 * Completes a console command, with the names that this user's running node knows. It starts no node, and with none
 * it gives only the fixed words. It leaves its connections for the end of the process to close.
 */
export async function completeLive(words: string[], typed: string, givenFlags: string[]): Promise<string[]> {
	const found = await Promise.race([ask(words, typed, givenFlags).catch(() => []), delay(deadlineMs, [])]);
	// A peer chooses its own name and those of its devices, and `--open` would act on this machine.
	return found.filter(word => word !== '--' && !isFlag(word));
}

async function ask(words: string[], typed: string, givenFlags: string[]): Promise<string[]> {
	const socket = (await connectToService()) ?? (await connectPrivately(consolePath()));
	if (!socket) {
		const connectLocal = async (): Promise<never> => Promise.reject(new Error('no node is running'));
		const shell = new Shell(new Controller({config: defaultConfig(), connectLocal, isLive: false}));
		return typed.startsWith('@') ? [] : completeWord(shell, words.slice(words[0]?.startsWith('@') ? 1 : 0), typed);
	}

	const invocation = (await parseCommandLine(
		givenFlags.filter(word => !['-h', '--help', '--version'].includes(word)),
	))!;
	const {config} = invocation.loadConfig(undefined);
	const controller = new Controller({config, connectLocal: async () => socket, isLive: false});
	const shell = new Shell(controller);
	await controller.start();
	if (invocation.remote && !(await shell.run(['connect', invocation.remote]))?.ok) return [];
	await waitUntil(
		() => controller.peers.every(({status, announced}) => announced ?? status !== 'connecting'),
		greetingMs,
	);
	return completeWord(shell, words, typed);
}
