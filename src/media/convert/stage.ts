import type {Frame} from '../frame.js';

/** Hears what becomes of frames. An empty reason means "too slow"; any other names a bad frame or a missing tool. */
export type ConverterListener = {frame(frame: Frame): void; drop(reason: string): void};

/** Takes frames, which may be borrowed, and never blocks. After `close` its listener hears nothing more. */
export type Converter = {push(frame: Frame): void; close(): void};
