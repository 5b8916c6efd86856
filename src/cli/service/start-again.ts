import {fileURLToPath} from 'node:url';
import {reasonOf} from '../../base/errors.js';
import type {VideoNode} from '../../node/video-node.js';
import {leaveNote, takeNote} from './record.js';

/** The whole path of the command's script. */
export const cliScript = (): string => fileURLToPath(import.meta.resolve('#dist/cli.js'));

let isSignalled = false;

/** Stops a node at a signal, which wins over a restart that is under way. */
export function stopAt(signal: Promise<unknown>, node: VideoNode): void {
	void signal.then(async () => {
		isSignalled = true;
		await node.stop();
	});
}

/**
 * If `vconsole restart` is why a node has stopped, runs Node with these arguments in place of this process. The process
 * id stays, so systemd or a container sees no exit and no rights are needed. Yet the new code is loaded.
 */
export async function startAgainIfAsked(node: VideoNode, args: string[], env: NodeJS.ProcessEnv): Promise<void> {
	if (!node.service.isActive || takeNote('restart') !== String(node.context.nonce) || isSignalled) return;
	try {
		(await import('../../native/exec.js')).replaceProcess(process.execPath, args, env);
	} catch (error) {
		leaveNote('failure', reasonOf(error));
		throw error;
	}
}
