import {setTimeout as delay} from 'node:timers/promises';
import {lineTooLong, maxLineLength, readLines} from '../../base/text/lines.js';
import {outcomeToJson, toJson} from '../../controller/json.js';
import {strandedRoutes} from '../../controller/routing.js';
import type {Outcome, Shell} from '../../controller/shell.js';
import type {Invocation} from '../command-line.js';
import {openShell} from '../open-shell.js';
import {openOwnNode} from '../own-node.js';
import {outputClosedSignal, print, printError, signalled} from '../process.js';

type ScriptOptions = {asJson: boolean; bails: boolean; signal: AbortSignal};

const peekMs = 30;
const peekBytes = 2 ** 20;

/** Runs the commands on stdin. */
export async function run(invocation: Invocation): Promise<number> {
	const {remote} = invocation;
	const abort = new AbortController();
	const options = {asJson: invocation.isOn('json'), bails: invocation.isOn('bail'), signal: abort.signal};
	const outputClosed = new Promise<number>(resolve => outputClosedSignal.addEventListener('abort', () => resolve(0)));
	const interrupted = Promise.race([signalled(), outputClosed]);

	// A node in this process starts sooner but cannot outlive it, so it is for scripts known to have no `detach`.
	const {input, whole} = await peek(process.stdin);
	const own = await openOwnNode(
		invocation,
		whole !== undefined && !/detach/i.test(whole.toString('latin1').replaceAll('\0', '')),
	);
	const {shell, close} = await openShell(own, false, text => printError(`warning: ${text}`));
	try {
		const connected = remote ? await shell.run(['connect', remote]) : undefined;
		if (connected && !connected.ok) throw new Error(connected.error);
		const status = await Promise.race([runScript(shell, input, options), interrupted]);
		if (!own.isShared) for (const warning of await strandedRoutes(shell)) printError(`warning: ${warning}`);
		return status;
	} finally {
		abort.abort();
		await close();
	}
}

async function runScript(
	shell: Shell,
	input: AsyncIterable<Buffer>,
	{asJson, bails, signal}: ScriptOptions,
): Promise<number> {
	const tooLong: Outcome = {
		command: '',
		ok: false,
		error: `the line is longer than the limit of ${maxLineLength} characters`,
	};
	const progress = (line: string, data: object): void => print(asJson ? toJson(data) : line);
	let status = 0;
	let number = 0;
	for await (const line of readLines(input)) {
		number++;
		const outcome = line === lineTooLong ? tooLong : await shell.run(line, {signal, progress});
		if (signal.aborted) break;
		if (!outcome) continue;
		if (asJson) print(outcomeToJson(outcome));
		else if (outcome.ok) print(...outcome.lines);
		for (const remark of outcome.ok ? outcome.remarks : []) printError(`line ${number}: note: ${remark}`);
		if (!outcome.ok) {
			printError(`line ${number}: ${outcome.error}`);
			status = 1;
		}

		if (shell.hasQuit || (bails && !outcome.ok)) break;
	}

	return status;
}

/** Takes what input is there already. `whole` is set if that is all of it. */
async function peek(stream: AsyncIterable<Buffer>): Promise<{input: AsyncIterable<Buffer>; whole?: Buffer}> {
	const iterator = stream[Symbol.asyncIterator]();
	const timeUp = delay(peekMs, undefined, {ref: false});
	const chunks: Buffer[] = [];
	let next = iterator.next();
	let result = await Promise.race([next, timeUp]);
	for (let bytes = 0; result && !result.done && bytes < peekBytes; result = await Promise.race([next, timeUp])) {
		chunks.push(result.value);
		bytes += result.value.length;
		next = iterator.next();
	}

	async function* input(): AsyncGenerator<Buffer> {
		yield* chunks;
		for (let rest = await next; !rest.done; rest = await iterator.next()) yield rest.value;
	}

	return {input: input(), whole: result?.done ? Buffer.concat(chunks) : undefined};
}
