import {availableParallelism} from 'node:os';
import {Worker} from 'node:worker_threads';
import {reasonOf} from '../../../base/errors.js';
import {workerThreads} from '../../../base/lazy-builtins.js';
import type {Frame} from '../../frame.js';
import {WorkerState, type Job, type Outcome, type Reply} from './job.js';

/** A job, and who wants its outcome. */
export type Task = {job: Job; finish(outcome: Outcome): void};

/** Called when a worker is free, so that it gets the newest frame and not the one that asked for it. */
export type Claim = () => Task | undefined;

type Member = {worker: Worker; state: Int32Array; isWarm: boolean; lastUsed: number; task?: Task};

/** How many frames are converted at once. */
export const poolSize = availableParallelism();

const idleMs = 30_000;
const exitWaitMs = 5000;

const members: Member[] = [];
const claims: Claim[] = [];
let spareInputs: ArrayBuffer[] = [];
let sweeper: NodeJS.Timeout | undefined;

/** Copies a frame into memory that can be moved to a worker. */
export function jobFor({data, format}: Frame, target: Job['target']): Job {
	const index = spareInputs.findIndex(spare => spare.byteLength >= data.length);
	// Some room to spare lets the next compressed frame fit too.
	const input =
		index < 0 ? Buffer.allocUnsafeSlow(Math.ceil(data.length * 1.125)).buffer : spareInputs.splice(index, 1)[0]!;
	new Uint8Array(input).set(data);
	return {input, length: data.length, format, target};
}

/** Keeps a job's memory for a later one. */
export function recycle(input: ArrayBuffer): void {
	if (spareInputs.push(input) > poolSize + 2) spareInputs.shift();
}

/** Asks for a worker. Claims are served in turn. */
export function requestWorker(claim: Claim): void {
	claims.push(claim);
	dispatch();
}

function dispatch(): void {
	while (claims.length > 0) {
		const free = members.find(member => !member.task);
		// A worker's first job is slow from loading, which is no sign that another is needed.
		if (!free && (members.length >= poolSize || members.some(member => !member.isWarm))) return;
		const task = claims.shift()!();
		if (task) assign(task, free);
	}
}

function assign(task: Task, free: Member | undefined): void {
	try {
		const member = free ?? startWorker();
		member.worker.postMessage(task.job, [task.job.input]);
		member.task = task;
		member.worker.ref();
	} catch (error) {
		queueMicrotask(() => task.finish({failure: `a converter thread could not start: ${reasonOf(error)}`}));
	}
}

function startWorker(): Member {
	const state = new Int32Array(new SharedArrayBuffer(4));
	const file = new URL(import.meta.resolve('#dist/media/convert/workers/worker.js'));
	const {Worker} = workerThreads();
	// Flags such as --input-type stop a worker from loading its file.
	const worker = new Worker(file, {workerData: state, execArgv: [], resourceLimits: {maxYoungGenerationSizeMb: 2}});
	const member: Member = {worker, state, isWarm: false, lastUsed: performance.now()};
	worker.on('message', ({input, outcome}: Reply) => {
		recycle(input);
		member.isWarm = true;
		member.lastUsed = performance.now();
		worker.unref();
		settle(member, outcome);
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
	const {task} = member;
	member.task = undefined;
	dispatch();
	task?.finish(outcome);
}

function remove(member: Member): void {
	if (!members.includes(member)) return;
	members.splice(members.indexOf(member), 1);
	if (members.length > 0) return;
	clearInterval(sweeper);
	process.off('exit', closeWorkers);
	spareInputs = [];
}

function retireIdleWorkers(): void {
	for (const member of members.filter(({task, lastUsed}) => !task && performance.now() - lastUsed > idleMs)) {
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
