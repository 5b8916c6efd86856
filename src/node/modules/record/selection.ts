import type {Reader} from '../../../media/reader.js';
import type {Stream} from '../../../media/stream.js';
import type {StreamStats} from '../../../protocol/state.js';

/** Stands between a stream and its recorder, and passes on only some of the frames. */
export type Selection = {
	readonly input: Reader;
	readonly output: Stream;
	/** The rate that the frames are to play at, in place of their own times. */
	readonly playbackFps?: number;
	/** How long a frame may be held back. Absent where the frames get no sound. */
	readonly holdsMs?: number;
	/** The recorder's line of `streams`, as it should read. */
	describe(stats: StreamStats): StreamStats;
	/** Frees what it holds. */
	close?(): void;
};
