import type {Frame} from '../frame.js';

/** Hears what becomes of a converter's frames. */
export type ConverterListener = {
	frame(frame: Frame): void;
	/** The reason names a bad frame or a missing tool. */
	drop(reason: string): void;
	/** The converter can take a frame again. */
	ready(): void;
};

/** Converts frames off the calling thread, and keeps their times. After `close` its listener hears nothing more. */
export type Converter = {isReady(): boolean; write(frame: Frame): void; close(): void};
