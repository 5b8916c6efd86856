import {once} from 'node:events';
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../base/errors.js';
import {readLines, type lineTooLong} from '../base/text/lines.js';
import type {Invocation} from './command-line.js';
import {UsageError} from './process.js';

type Line = string | string[] | typeof lineTooLong;

export type Script = {
	lines: AsyncIterable<Line> | Line[];
	/** False only if the whole script is known, and has no `detach`. */
	mayDetach: boolean;
	isOneCommand: boolean;
};

const peekMs = 30;
const peekBytes = 2 ** 20;

/** The commands to run: those on stdin, unless the command line has a file or a command. */
export async function openScript(given: Invocation['script']): Promise<Script> {
	const hasDetach = (text: string): boolean => /detach/i.test(text);
	if (given && 'words' in given)
		return {lines: [given.words], mayDetach: given.words.slice(0, 2).some(hasDetach), isOneCommand: true};
	const {input, whole} = await peek(given ? await openFile(given.file) : process.stdin);
	const mayDetach = whole === undefined || hasDetach(whole.toString('latin1').replaceAll('\0', ''));
	return {lines: readLines(input), mayDetach, isOneCommand: false};
}

async function openFile(file: string): Promise<AsyncIterable<Buffer>> {
	try {
		const stream = fs.createReadStream(file);
		const [descriptor] = (await once(stream, 'open')) as [number];
		if (fs.fstatSync(descriptor).isDirectory()) throw new Error('it is a directory');
		return stream;
	} catch (error) {
		throw new UsageError(`cannot read ${file}: ${reasonOf(error)}`, {cause: error});
	}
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
