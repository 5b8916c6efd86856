import {reasonOf} from '../base/errors.js';
import {commands, decodeFailure, type CommandName, type ReplyOf} from '../protocol/commands.js';
import {decode} from '../protocol/fields.js';
import type {PayloadOf} from '../protocol/messages.js';
import {Status} from '../protocol/status.js';

/** A request that was never answered. */
export class NoAnswer extends Error {}

type Pending = {answer(response: PayloadOf<'controlResponse'>): void; fail(error: Error): void};

const idCount = 0x1_0000;

/** Matches replies to requests by id, and gives up on those that take too long. */
export class PendingRequests {
	readonly #pending = new Map<number, Pending>();
	#lastId = 0;

	/** Calls `send` with a free id, and resolves to the reply. A refusal rejects with a RequestError. */
	async ask<N extends CommandName>(name: N, timeoutMs: number, send: (id: number) => void): Promise<ReplyOf<N>> {
		if (this.#pending.size >= idCount / 2) throw new Error('too many requests are waiting for an answer');
		do this.#lastId = (this.#lastId + 1) % idCount;
		while (this.#pending.has(this.#lastId));
		const id = this.#lastId;
		let timer: NodeJS.Timeout | undefined;
		try {
			return await new Promise((resolve, reject) => {
				timer = setTimeout(() => reject(new NoAnswer(`no answer within ${timeoutMs / 1000} s`)), timeoutMs);
				this.#pending.set(id, {
					fail: reject,
					answer({status, fields}) {
						try {
							if (status === Status.ok) resolve(decode(commands[name].reply, fields));
							else reject(decodeFailure(name, status, fields));
						} catch (error) {
							reject(new Error(`the reply is malformed: ${reasonOf(error)}`));
						}
					},
				});
				send(id);
			});
		} finally {
			clearTimeout(timer);
			this.#pending.delete(id);
		}
	}

	answer(response: PayloadOf<'controlResponse'>): void {
		this.#pending.get(response.requestId)?.answer(response);
	}

	failAll(reason: string): void {
		for (const pending of this.#pending.values()) pending.fail(new NoAnswer(reason));
	}
}
