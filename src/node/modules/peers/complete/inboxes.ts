import fs from 'node:fs';
import path from 'node:path';
import {replaceFile} from '../../../../base/replace-file.js';
import {stateDirectoryOf} from '../../../../config/state-directory.js';
import type {NodeContext} from '../../../core/module.js';
import {Inbox} from './inbox.js';

export type InboxContext = Pick<NodeContext, 'config' | 'keepsState'>;

/** How long a stream that nothing reads stays listed after its sender has vanished. */
const lingerMs = 10_000;
const maxReceipts = 4096;

/**
 * The inboxes of the queues that other nodes push here. When the node stops, it stores where each stood, so that no
 * frame repeats even if the last acknowledgement never arrives.
 */
export class Inboxes {
	readonly #byQueue = new Map<string, Inbox>();
	#receipts: Map<string, number> | undefined;

	constructor(private readonly node: InboxContext) {}

	get #file(): string {
		return path.join(stateDirectoryOf(this.node.config), 'receipts.json');
	}

	of(queueId: string): Inbox {
		let inbox = this.#byQueue.get(queueId);
		if (inbox) return inbox;
		inbox = new Inbox(this.node.config['limits.memory'], {acknowledged: this.#readReceipts().get(queueId)});
		this.#byQueue.set(queueId, inbox);
		this.#forgetWhenIdle(queueId, inbox);
		return inbox;
	}

	async settle(): Promise<void> {
		if (this.#byQueue.size === 0) return;
		await Promise.all([...this.#byQueue.values()].map(async inbox => inbox.settle()));
		for (const [queueId, inbox] of this.#byQueue) this.#keepReceipt(queueId, inbox);
		if (!this.node.keepsState()) return;
		// Without the file, a few frames may repeat.
		await replaceFile(this.#file, JSON.stringify([...this.#readReceipts()]), {mode: 0o600}).catch(() => {});
	}

	#forgetWhenIdle(queueId: string, inbox: Inbox): void {
		let wasIdle = false;
		const timer = setInterval(() => {
			const isIdle = !inbox.holdsOn() && !inbox.isAwaited;
			if (isIdle && wasIdle) {
				clearInterval(timer);
				inbox.end();
				this.#byQueue.delete(queueId);
				this.#keepReceipt(queueId, inbox);
			}

			wasIdle = isIdle;
		}, lingerMs / 2).unref();
	}

	#keepReceipt(queueId: string, {acknowledged}: Inbox): void {
		const receipts = this.#readReceipts();
		receipts.delete(queueId);
		if (acknowledged) receipts.set(queueId, acknowledged);
		if (receipts.size > maxReceipts) receipts.delete(receipts.keys().next().value!);
	}

	#readReceipts(): Map<string, number> {
		if (this.#receipts) return this.#receipts;
		try {
			const stored = this.node.keepsState() ? fs.readFileSync(this.#file, 'utf8') : '[]';
			const pairs = JSON.parse(stored) as Array<[string, number]>;
			this.#receipts = new Map(pairs.filter(([, sequence]) => Number.isSafeInteger(sequence)));
		} catch {
			this.#receipts = new Map();
		}

		return this.#receipts;
	}
}
