import type {StreamState} from '../protocol/state.js';
import type {Frame, StreamFormat} from './frame.js';

/** All that is known of a stream but its frames. */
export type StreamStatus = {
	readonly state: StreamState;
	/** Why it is not live. */
	readonly reason: string;
	readonly format?: StreamFormat;
	/** The format before any conversion on this node. */
	readonly sourceFormat?: StreamFormat;
	/** The boot nonces of the relays it has passed. */
	readonly route?: readonly number[];
	/** When a camera's exposure will have settled, on the clock of `performance.now()`. */
	readonly settlesAt?: number;
};

/** Anything that takes a stream's frames. No method may block or throw. */
export type Output = {
	/** The frame may be borrowed: `keep()` it to hold it past this call. */
	write(frame: Frame): void;
	/** Called when it is attached, and at each change. */
	changed?(status: StreamStatus): void;
	/** A frame was lost before it got here. */
	missed?(): void;
	/** Whether a camera should run for its sake. Yes unless it says otherwise. */
	wantsFrames?(): boolean;
	/** Whether a frame is worth converting for it right now. Yes unless it says otherwise. */
	isReady?(): boolean;
};

/** Hands each frame to all its outputs. It is an output itself, so that streams can be chained. */
export class Stream implements Output {
	status: StreamStatus = {state: 'waiting', reason: ''};
	readonly #outputs = new Set<Output>();

	get outputCount(): number {
		return this.#outputs.size;
	}

	/** Adds an output, and gives the function that removes it. */
	attach(output: Output): () => void {
		this.#outputs.add(output);
		output.changed?.(this.status);
		return () => this.#outputs.delete(output);
	}

	write(frame: Frame): void {
		for (const output of this.#outputs) output.write(frame);
	}

	changed(status: StreamStatus): void {
		this.status = status;
		for (const output of this.#outputs) output.changed?.(status);
	}

	/** Changes part of the status. */
	update(change: Partial<StreamStatus>): void {
		const keys = Object.keys(change) as Array<keyof StreamStatus>;
		if (keys.some(key => change[key] !== this.status[key])) this.changed({...this.status, ...change});
	}

	missed(): void {
		for (const output of this.#outputs) output.missed?.();
	}

	wantsFrames(): boolean {
		for (const output of this.#outputs) if (output.wantsFrames?.() ?? true) return true;
		return false;
	}

	isReady(): boolean {
		for (const output of this.#outputs) if (output.isReady?.() ?? true) return true;
		return false;
	}
}
