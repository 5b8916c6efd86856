import type {Frame} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import {Reader, type ReaderOptions} from './reader.js';

export type FrameRequest = {
	/** Attaches the reader to a stream. */
	attach: (reader: Reader, fail: (error: Error) => void) => Promise<unknown>;
	budget: MemoryBudget;
	rendition?: ReaderOptions['rendition'];
	/** How many seconds to wait, given why no frame has come so far. */
	patience: (problem: string) => number;
	/** What the error calls the stream. */
	name?: string;
	signal?: AbortSignal;
	/** Takes over the reader afterwards, to keep its source running. Otherwise the reader is closed. */
	linger?: (reader: Reader) => void;
};

/** No frame came in time. */
export class NoFrame extends Error {}

/** The first frame that is captured after this call, and after a camera's warm-up. */
export async function freshFrame(request: FrameRequest): Promise<Frame> {
	const {attach, budget, rendition, patience, name, signal, linger} = request;
	let finish!: (outcome: Frame | Error) => void;
	const finished = new Promise<Frame | Error>(resolve => (finish = resolve));
	let isOver = false;
	let isAttached = false;
	const sink = {write: (frame: Frame) => finish(frame.keep()), wantsNext: () => !isOver};
	const reader = new Reader(sink, budget, {rendition, isFresh: true});
	let seconds = 0;
	const timer = setInterval(() => {
		const {reason} = reader.status;
		if (++seconds < patience(reason)) return;
		finish(new NoFrame(`no frame ${name ? `from ${name}` : 'came'} in ${seconds} s${reason && `: ${reason}`}`));
	}, 1000);
	const cancel = (): void => finish(new Error('cancelled'));
	signal?.addEventListener('abort', cancel);
	try {
		signal?.throwIfAborted();
		attach(reader, finish).then(() => (isAttached = true), finish);
		const outcome = await finished;
		if (outcome instanceof Error) throw outcome;
		return outcome;
	} finally {
		clearInterval(timer);
		signal?.removeEventListener('abort', cancel);
		isOver = true;
		if (linger && isAttached) linger(reader);
		else void reader.close();
	}
}
