import {closeSync, constants} from 'node:fs';
import {addressOf, lastErrno, libc, O_CLOEXEC} from '../libc.js';
import {fixedBytes} from '../struct.js';
import {watchReadable} from '../readiness.js';
import {SystemCallError} from '../v4l2/system-call-error.js';
import {runOnOwnThread} from './device-thread.js';
import {nextCount, Word, type CaptureJob} from './jobs.js';

const createBell = libc.func('int eventfd(unsigned int value, int flags)');
const silence = libc.func('int eventfd_read(int fd, void *value)');

export type RingListener = {
	/** The slot goes back to the driver when this returns. `length` is what `read()` gave. */
	filled(slot: number, length: number): void;
	failed(error: unknown): void;
};

/**
 * The node's end of a capture that runs on a thread of its own. The frames stay where the driver put them, and the two
 * threads share only counts.
 */
export class FrameRing {
	/** Resolves when the thread has let go of the descriptor and the slots. */
	readonly ended: Promise<void>;
	readonly #words: Int32Array;
	#returned = 0;

	constructor(
		fd: number,
		private readonly slots: Buffer[],
		method: CaptureJob['method'],
		private readonly listener: RingListener,
	) {
		const bell = createBell(0, constants.O_NONBLOCK | O_CLOEXEC) as number;
		if (bell < 0) throw new SystemCallError('eventfd', lastErrno());
		const words = new Int32Array(new SharedArrayBuffer(4 * (Word.lengths + slots.length)));
		const rings = fixedBytes(8);
		this.#words = words;
		const watch = watchReadable(bell, () => {
			silence(bell, rings);
			this.#takeFrames();
		});
		this.ended = runOnOwnThread({kind: 'capture', fd, slots: slots.map(addressOf), method, words, bell})
			.then(({errno}) => {
				if (errno) throw new SystemCallError('ioctl', errno);
			})
			.catch((error: unknown) => void (words[Word.isStopped] || listener.failed(error)))
			.finally(() => {
				watch.close();
				closeSync(bell);
			});
	}

	/** The listener hears nothing after this. */
	stop(): void {
		Atomics.store(this.#words, Word.isStopped, 1);
		Atomics.notify(this.#words, Word.returned);
	}

	#takeFrames(): void {
		const words = this.#words;
		const filled = Atomics.load(words, Word.filled);
		while (!words[Word.isStopped] && this.#returned !== filled) {
			const slot = this.#returned % this.slots.length;
			try {
				this.listener.filled(slot, words[Word.lengths + slot]!);
			} finally {
				this.#returned = nextCount(this.#returned, this.slots.length);
				Atomics.store(words, Word.returned, this.#returned);
				Atomics.notify(words, Word.returned);
			}
		}
	}
}
