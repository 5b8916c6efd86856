import {setImmediate as nextTurn} from 'node:timers/promises';
import {lineTooLong, maxLineLength} from '../../base/text/lines.js';
import {printable} from '../../base/text/sanitize.js';
import {splitWords} from '../../base/text/words.js';
import {outcomeToJson, toJson} from '../../controller/json.js';
import {strandedRoutes} from '../../controller/routing.js';
import type {Outcome, Shell} from '../../controller/shell.js';
import type {Invocation} from '../command-line.js';
import {openShell} from '../open-shell.js';
import {openOwnNode} from '../own-node.js';
import {outputClosedSignal, print, printError, signalled} from '../process.js';
import {ProgressLine} from '../progress-line.js';
import {openScript, type Script} from '../script-input.js';

type ScriptOptions = {asJson: boolean; bails: boolean; signal: AbortSignal; progressLine: ProgressLine};

const endsWithCommand =
	'no service is running, so what this command has started ends now. To keep it running, add --service.';

/** Runs the commands on stdin, those in a file, or the one on the command line. */
export async function run(invocation: Invocation): Promise<number> {
	const host = invocation.remote;
	const abort = new AbortController();
	const progressLine = new ProgressLine();
	const options = {asJson: invocation.isOn('json'), bails: invocation.isOn('bail'), signal: abort.signal, progressLine};
	const outputClosed = new Promise<number>(resolve => outputClosedSignal.addEventListener('abort', () => resolve(0)));
	const interrupted = Promise.race([signalled(), outputClosed]);
	const warn = (text: string): void => {
		progressLine.clear();
		printError(`warning: ${text}`);
	};

	// A node in this process starts sooner but cannot outlive it, so it is for scripts known to have no `detach`.
	const script = await openScript(invocation.script);
	const own = await openOwnNode(invocation, !script.mayDetach);
	const {shell, close, farBox: remote = host} = await openShell(own, false, warn);
	if (!options.asJson) shell.nodeNames = script.isOneCommand ? 'inLinesToo' : 'nowhere';
	try {
		const connected = remote
			? await progressLine.during('connect', async () => shell.run(['connect', remote]))
			: undefined;
		if (connected && !connected.ok) throw new Error(connected.error);
		if (!invocation.script && process.stdin.isTTY)
			printError('Type one command a line. `help` lists them, and Ctrl-D ends.');
		const status = await Promise.race([runScript(shell, script, options), interrupted]);
		progressLine.stop();
		if (!own.isShared) for (const warning of await strandedRoutes(shell)) warn(warning);
		if (!own.isShared && script.isOneCommand && (await leavesStreams(shell))) warn(endsWithCommand);
		return status;
	} finally {
		abort.abort();
		await close();
	}
}

/** Whether a node that is about to end has been given work of its own. */
async function leavesStreams({controller: {local}}: Shell): Promise<boolean> {
	if (local.status !== 'live' || local.hello?.isService) return false;
	const {flows} = await local.request('getState', {});
	return flows.some(({kind}) => kind !== 'incoming');
}

/** The command's name, which never holds a secret as its arguments may. */
function labelOf(line: string | string[]): string {
	const words = typeof line === 'string' ? splitWords(line, true) : line;
	return printable(words.find(word => !word.startsWith('@')) ?? '');
}

async function runScript(
	shell: Shell,
	{lines, isOneCommand}: Script,
	{asJson, bails, signal, progressLine}: ScriptOptions,
): Promise<number> {
	const tooLong: Outcome = {
		command: '',
		ok: false,
		error: `the line is longer than the limit of ${maxLineLength} characters`,
	};
	const progress = (line: string, data: object): void => {
		progressLine.clear();
		print(asJson ? toJson(data) : line);
	};

	let status = 0;
	let number = 0;
	for await (const line of lines) {
		number++;
		const outcome =
			line === lineTooLong
				? tooLong
				: await progressLine.during(labelOf(line), async gauge => shell.run(line, {signal, progress, gauge}));
		// Commands that never wait would keep a signal, or the end of the output, from being noticed.
		await nextTurn();
		if (signal.aborted) break;
		if (!outcome) continue;
		const place = isOneCommand ? 'vconsole' : `line ${number}`;
		if (asJson) print(outcomeToJson(outcome));
		else if (outcome.ok) print(...outcome.lines);
		for (const remark of outcome.ok ? outcome.remarks : []) printError(`${place}: note: ${remark}`);
		if (!outcome.ok) {
			printError(`${place}: ${outcome.error}`);
			status = 1;
		}

		if (shell.hasQuit || (bails && !outcome.ok)) break;
	}

	return status;
}
