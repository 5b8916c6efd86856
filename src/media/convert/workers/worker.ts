// The entry point of a converting thread. It gets one job at a time.
import os from 'node:os';
import {parentPort, workerData} from 'node:worker_threads';
import {reasonOf} from '../../../base/errors.js';
import {fastestScratch} from '../pixels/vector-scratch.js';
import {toPictureFile, transcode} from '../transcode.js';
import {WorkerState, type Job, type Outcome, type Reply} from './job.js';

try {
	// On Linux this is the priority of one thread, so frames that only pass through go first.
	os.setPriority(Math.min(19, os.getPriority() + 5));
} catch {
	// A sandbox may forbid it, which costs only a little delay.
}

const state = workerData as Int32Array;
const scratch = fastestScratch();

async function convert({input, length, format, target}: Job): Promise<Outcome> {
	scratch.reset();
	const frame = {data: Buffer.from(input, 0, length), format};
	try {
		const result =
			typeof target === 'string'
				? {data: await toPictureFile(frame, target, scratch), format}
				: await transcode(frame, target, scratch);
		const output = Buffer.allocUnsafeSlow(result.data.length);
		output.set(result.data);
		return {output: output.buffer, format: result.format};
	} catch (error) {
		return {failure: reasonOf(error)};
	}
}

async function answer(job: Job): Promise<void> {
	if (Atomics.compareExchange(state, 0, WorkerState.idle, WorkerState.working) !== WorkerState.idle) return;
	const reply: Reply = {input: job.input, outcome: await convert(job)};
	Atomics.store(state, 0, WorkerState.idle);
	Atomics.notify(state, 0);
	parentPort!.postMessage(reply, 'output' in reply.outcome ? [job.input, reply.outcome.output] : [job.input]);
}

parentPort!.on('message', (job: Job) => void answer(job));
