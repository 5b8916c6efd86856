import path from 'node:path';
import type {Frame} from '../../../media/frame.js';
import type {NodeContext} from '../../core/module.js';
import type {Retention} from './retention.js';
import {diskOf, wholeSegmentBytes} from './room.js';
import type {Segment} from './segment.js';

const minFreeBytes = 256 * 1024;
const checkEveryMs = 1000;

/** Has retention make room for one recording, by an estimate of the size that its files reach. */
export class RoomKeeper {
	#checkedAt = -Infinity;
	#segmentBytes = 0;

	constructor(
		private readonly node: Pick<NodeContext, 'config'> & {retention: Retention},
		private readonly isTimeLapse: boolean,
	) {}

	/** Throws if there is no room. Each check renews the estimate, once there is a second of video to go by. */
	async beforeFrame(frame: Frame, segment: Segment): Promise<void> {
		const {config, retention} = this.node;
		retention.writtenBytes += frame.data.length;
		if (!config['record.keep_free_bytes'] || performance.now() - this.#checkedAt < checkEveryMs) return;
		const ms = segment.placeOf(frame);
		// A time-lapse takes days over a file, and needs no room for all of that now.
		if (this.isTimeLapse) this.#segmentBytes = frame.data.length;
		else if (ms >= 1000) this.#segmentBytes = wholeSegmentBytes(config, segment.bytes, ms);
		if (!this.#segmentBytes) return;
		this.#checkedAt = performance.now();
		await retention.keepFree(path.dirname(segment.file), this.#segmentBytes);
	}

	/** Throws if there is still no room. Without this, a disk that stays nearly full would gain a useless file at every try. */
	async beforeResuming(directory: string, frameBytes: number): Promise<void> {
		const {config, retention} = this.node;
		const needed = Math.max(minFreeBytes, 4 * frameBytes);
		await retention.apply();
		await retention.keepFree(directory, this.#segmentBytes || config['record.segment_bytes']);
		if (((await diskOf(directory))?.freeBytes ?? needed) < needed) throw new Error('the disk is full');
	}

	/** Files may all be too short for an estimate from their rate. */
	noteClosed(segment: Segment): void {
		this.#segmentBytes ||= segment.bytes;
	}
}
