import {fileURLToPath} from 'node:url';
import {readline} from '../../../base/lazy-builtins.js';
import {Program} from '../../../base/program.js';
import {encode} from '../../../protocol/fields.js';
import {messageHeader} from '../../../protocol/framing.js';
import {lineMark, orderLayout, type Conversation, type HelperLine, type HelperRole} from './helper-protocol.js';

const answerWithinMs = 30_000;
const noBytes = Buffer.alloc(0);

/** A process that talks to the X server for the node, because Xlib ends its process when the server goes. */
export class Helper<C extends Conversation> {
	/** Its answer to `start`. If this rejects, the process has ended. */
	readonly ready: Promise<C['ready']>;
	/** Resolves when the process has ended, to why. */
	readonly ended: Promise<string>;
	readonly #program: Program;
	#failure = '';

	constructor(role: HelperRole, display: string, start: C['start'], onNews?: (news: C['news']) => void) {
		const entry = fileURLToPath(import.meta.resolve('#dist/node/modules/desktop/helper-main.js'));
		this.#program = new Program([process.execPath, entry, role, JSON.stringify(start)], {
			env: {...process.env, DISPLAY: display},
		});
		this.ended = this.#program.ended.then(
			reason => this.#failure || reason.replace(process.execPath, `the ${role} process`),
		);
		const timer = setTimeout(() => {
			this.#failure = `the X server on ${display} did not answer in ${answerWithinMs / 1000} s`;
			void this.stop();
		}, answerWithinMs);
		this.ready = new Promise<C['ready']>((resolve, reject) => {
			void this.ended.then(reason => reject(new Error(reason)));
			readline()
				.createInterface(this.#program.stdout)
				.on('line', text => {
					const line = parseLine<C>(text);
					if (!line) return;
					if ('ready' in line) resolve(line.ready);
					else if ('news' in line) onNews?.(line.news);
					else this.#failure = line.failure;
				});
		}).finally(() => clearTimeout(timer));
	}

	/** Whether it has yet to take what was sent. */
	get isBackedUp(): boolean {
		return this.#program.stdin.writableLength > 0;
	}

	send(order: C['order'], bytes: Buffer = noBytes): void {
		const {stdin} = this.#program;
		const head = encode(orderLayout, {json: JSON.stringify(order), bytes: noBytes});
		stdin.cork();
		for (const part of [messageHeader(0, head.length + bytes.length), head, bytes]) stdin.write(part);
		stdin.uncork();
	}

	async stop(): Promise<void> {
		await this.#program.stop();
	}
}

function parseLine<C extends Conversation>(text: string): HelperLine<C> | undefined {
	try {
		const start = text.indexOf(lineMark);
		return start < 0 ? undefined : (JSON.parse(text.slice(start + lineMark.length)) as HelperLine<C>);
	} catch {
		// The helper was killed in mid-line.
		return undefined;
	}
}

/** Runs a helper for its one answer. */
export async function askHelper<Answer>(role: HelperRole, display: string, signal?: AbortSignal): Promise<Answer> {
	const helper = new Helper<Conversation & {ready: Answer}>(role, display, {});
	const stop = (): void => void helper.stop();
	signal?.addEventListener('abort', stop);
	try {
		return await helper.ready;
	} finally {
		signal?.removeEventListener('abort', stop);
		stop();
	}
}
