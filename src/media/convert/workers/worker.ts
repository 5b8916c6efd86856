// The entry point of a converting thread. It gets one job at a time.
import os from 'node:os';
import {parentPort, workerData} from 'node:worker_threads';
import {reasonOf} from '../../../base/errors.js';
import {memoryFor} from '../../../base/reused-buffer.js';
import {fastestScratch} from '../pixels/vector-scratch.js';
import {toPictureFile, transcode} from '../transcode.js';
import {WorkerState, type Job, type Reply} from './job.js';

try {
	// On Linux this is the priority of one thread, so frames that only pass through go first.
	os.setPriority(Math.min(19, os.getPriority() + 5));
} catch {
	// A sandbox may forbid it, which costs only a little delay.
}

const state = workerData as Int32Array;
const scratch = fastestScratch();

async function convert({memory, length, format, target}: Job): Promise<Reply> {
	scratch.reset();
	const frame = {data: Buffer.from(memory, 0, length), format};
	try {
		const result =
			typeof target === 'string'
				? {data: await toPictureFile(frame, target, scratch), format}
				: await transcode(frame, target, scratch);
		const output = result.data.length > memory.byteLength ? memoryFor(result.data.length) : memory;
		Buffer.from(output, 0, result.data.length).fill(result.data);
		return {memory: output, length: result.data.length, format: result.format};
	} catch (error) {
		return {memory, failure: reasonOf(error)};
	}
}

async function answer(job: Job): Promise<void> {
	if (Atomics.compareExchange(state, 0, WorkerState.idle, WorkerState.working) !== WorkerState.idle) return;
	const reply = await convert(job);
	Atomics.store(state, 0, WorkerState.idle);
	Atomics.notify(state, 0);
	parentPort!.postMessage(reply, [reply.memory]);
}

parentPort!.on('message', (job: Job) => void answer(job));
