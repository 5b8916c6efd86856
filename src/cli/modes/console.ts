import type {Controller} from '../../controller/controller.js';
import type {Invocation} from '../command-line.js';
import {openShell} from '../open-shell.js';
import {openOwnNode} from '../own-node.js';
import {print, printError, signalled} from '../process.js';

/** Under `--ssh`, quitting ends only what runs here. A node that was started for the link then becomes the service. */
function leftRunning({peers}: Controller, farBox: string): string[] {
	const flows = peers.find(({name}) => name === farBox)?.state.flows ?? [];
	const {size} = new Set(
		flows.filter(({kind}) => kind !== 'pull' && kind !== 'incoming').map(({streamId}) => streamId),
	);
	const streams = size === 1 ? '1 stream' : `${size} streams`;
	return size > 0 ? [`${farBox} goes on with ${streams}. \`vconsole stop\` on that box ends its node.`] : [];
}

/** Runs the console on the terminal. */
export async function run(invocation: Invocation): Promise<number> {
	const host = invocation.remote;
	const interrupted = signalled(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT']);
	// React's development build is slow, and keeps a record of every render.
	process.env.NODE_ENV = 'production';
	// A dependency's deprecation notice would land in the middle of the screen.
	process.removeAllListeners('warning');

	// The node starts in its own process while Ink loads in this one.
	const [own, {runConsole}, {Model}] = await Promise.all([
		openOwnNode(invocation, false),
		import('../../tui/console.js'),
		import('../../tui/model/model.js'),
	]);
	const earlyWarnings: string[] = [];
	let warn = (text: string): void => void earlyWarnings.push(text);
	const {shell, close, lastWords, farBox: remote = host} = await openShell(own, true, text => warn(text));
	try {
		const model = new Model(shell, invocation.isOn('demo'), own.presence);
		warn = text => model.warn(text);
		earlyWarnings.forEach(warn);
		const {status, lines, ...farewell} = await runConsole(model, {remote, interrupted});
		if (own.presence) own.presence.farewell = farewell;
		print(...lines, ...(own.firstTarget ? leftRunning(shell.controller, remote!) : []));
		for (const text of lastWords) printError(`warning: ${text}`);
		return status;
	} finally {
		await close();
	}
}
