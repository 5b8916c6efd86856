import type {StreamFormat} from '../../frame.js';
import type {Rendition} from '../../rendition.js';

/** One frame for a worker. It takes up the first `length` bytes of `memory`, which is moved there. */
export type Job = {memory: ArrayBuffer; length: number; format: StreamFormat; target: Rendition | 'png' | 'ppm'};

/** A worker's answer. The result is in the job's own memory, unless that was too small. */
export type Reply = {memory: ArrayBuffer} & ({length: number; format: StreamFormat} | {failure: string});

/** The values of the word that each worker shares with its pool. Once closed, it starts no more work. */
export const WorkerState = {idle: 0, working: 1, closed: 2} as const;
