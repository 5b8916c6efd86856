import type {StreamFormat} from '../../frame.js';
import type {Rendition} from '../../rendition.js';

/** One frame for a worker. It takes up the first `length` bytes of `input`, which is moved there and back. */
export type Job = {input: ArrayBuffer; length: number; format: StreamFormat; target: Rendition | 'png' | 'ppm'};

/** What became of a job. */
export type Outcome = {output: ArrayBuffer; format: StreamFormat} | {failure: string};

/** A worker's answer. */
export type Reply = {input: ArrayBuffer; outcome: Outcome};

/** The values of the word that each worker shares with its pool. Once closed, it starts no more work. */
export const WorkerState = {idle: 0, working: 1, closed: 2} as const;
