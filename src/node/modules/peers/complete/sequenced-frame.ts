import type {Connection} from '../../../../net/connection.js';
import {encodeFrameHead} from '../../../../protocol/messages.js';
import type {Sequenced} from './spool-file.js';

/** The bytes of a SEQUENCED_FRAME, its data among them uncopied. */
export function wrapSequenced({clock}: Connection, streamId: number, {sequence, frame, originId}: Sequenced): Buffer[] {
	const {pts, dts, format, data} = frame;
	const fields = {streamId, sequence, track: 0, pts, dts, format, originId};
	return clock.announce([encodeFrameHead('sequencedFrame', fields, data.length), data]);
}
