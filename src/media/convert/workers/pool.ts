import {availableParallelism} from 'node:os';
import type {Worker} from 'node:worker_threads';
import {reasonOf} from '../../../base/errors.js';
import {workerThreads} from '../../../base/lazy-builtins.js';
import {memoryFor} from '../../../base/reused-buffer.js';
import type {Frame, StreamFormat} from '../../frame.js';
import {WorkerState, type Job, type Reply} from './job.js';

/** What became of a job. The bytes are the caller's until it gives them to `recycle`, which it need not. */
export type Outcome = {data: Buffer<ArrayBuffer>; format: StreamFormat} | {failure: string};

type Member = {
	worker: Worker;
	state: Int32Array;
	isWarm: boolean;
	lastUsed: number;
	finish?: (outcome: Outcome) => void;
};

/** How many frames are converted at once. */
export const poolSize = availableParallelism();

const idleMs = 30_000;
const exitWaitMs = 20_000;

const members: Member[] = [];
/** Those who wait for a worker, in turn. */
const waiting = new Set<() => void>();
let spares: ArrayBuffer[] = [];
let sweeper: NodeJS.Timeout | undefined;

/** Copies a frame into memory that can be moved to a worker. */
function jobFor({data, format}: Frame, target: Job['target']): Job {
	const index = spares.findIndex(spare => spare.byteLength >= data.length);
	const memory = index < 0 ? memoryFor(data.length) : spares.splice(index, 1)[0]!;
	new Uint8Array(memory).set(data);
	return {memory, length: data.length, format, target};
}

/** Keeps a job's memory for a later job. Fresh megabytes for each frame would cost page faults and full collections. */
export function recycle(memory: ArrayBuffer): void {
	if (members.length > 0 && spares.push(memory) > poolSize + 2) spares.shift();
}

export function isWorkerFree(): boolean {
	// A worker's first job is slow from loading, which is no sign that another is needed.
	return members.some(({finish}) => !finish) || (members.length < poolSize && members.every(({isWarm}) => isWarm));
}

/** Calls back once, when a worker is free for the caller. */
export function whenWorkerIsFree(callback: () => void): void {
	waiting.add(callback);
}

/** Converts a frame, which may be borrowed, on a worker. It never rejects. */
export async function convertOnWorker(frame: Frame, target: Job['target']): Promise<Outcome> {
	const job = jobFor(frame, target);
	return new Promise(resolve => (isWorkerFree() ? assign(job, resolve) : whenWorkerIsFree(() => assign(job, resolve))));
}

function assign(job: Job, finish: (outcome: Outcome) => void): void {
	try {
		const member = members.find(each => !each.finish) ?? startWorker();
		member.worker.postMessage(job, [job.memory]);
		member.finish = finish;
		member.worker.ref();
	} catch (error) {
		finish({failure: `a converter thread could not start: ${reasonOf(error)}`});
	}
}

function startWorker(): Member {
	const state = new Int32Array(new SharedArrayBuffer(4));
	const file = new URL(import.meta.resolve('#dist/media/convert/workers/worker.js'));
	const {Worker} = workerThreads();
	// Flags such as --input-type stop a worker from loading its file.
	const worker = new Worker(file, {workerData: state, execArgv: [], resourceLimits: {maxYoungGenerationSizeMb: 2}});
	const member: Member = {worker, state, isWarm: false, lastUsed: performance.now()};
	worker.on('message', (reply: Reply) => {
		member.isWarm = true;
		member.lastUsed = performance.now();
		worker.unref();
		settle(
			member,
			'failure' in reply ? reply : {data: Buffer.from(reply.memory, 0, reply.length), format: reply.format},
		);
	});
	const lose = (reason: string): void => {
		remove(member);
		settle(member, {failure: `a converter thread stopped: ${reason}`});
	};

	worker.on('error', error => lose(reasonOf(error)));
	worker.on('exit', code => lose(`exit code ${code}`));
	if (members.push(member) === 1) {
		sweeper = setInterval(retireIdleWorkers, idleMs).unref();
		process.on('exit', closeWorkers);
	}

	return member;
}

function settle(member: Member, outcome: Outcome): void {
	member.finish?.(outcome);
	member.finish = undefined;
	for (const callback of waiting) {
		if (!isWorkerFree()) return;
		waiting.delete(callback);
		callback();
	}
}

function remove(member: Member): void {
	if (!members.includes(member)) return;
	members.splice(members.indexOf(member), 1);
	if (members.length > 0) return;
	clearInterval(sweeper);
	process.off('exit', closeWorkers);
	spares = [];
}

function retireIdleWorkers(): void {
	for (const member of members.filter(({finish, lastUsed}) => !finish && performance.now() - lastUsed > idleMs)) {
		remove(member);
		void member.worker.terminate();
	}
}

/** Lets running jobs end first: Node aborts if it stops a thread while sharp or koffi is at work in it. */
function closeWorkers(): void {
	for (const {state} of members) {
		while (Atomics.compareExchange(state, 0, WorkerState.idle, WorkerState.closed) === WorkerState.working) {
			if (Atomics.wait(state, 0, WorkerState.working, exitWaitMs) === 'timed-out') break;
		}
	}
}
