import type {Connection} from '../../../../net/connection.js';
import {wrapSound} from '../../../../net/sound-messages.js';
import {encodeFrameHead} from '../../../../protocol/messages.js';
import type {Sequenced} from './spool-file.js';

/** The bytes of a SEQUENCED_FRAME, its data among them uncopied, behind the sound that was queued with it. */
export function wrapSequenced({clock}: Connection, streamId: number, entry: Sequenced): Buffer[] {
	const {sequence, frame, originId, sound} = entry;
	const {pts, dts, format, data} = frame;
	const fields = {streamId, sequence, track: 0, pts, dts, format, originId};
	const before = sound ? [Buffer.concat(sound.flatMap(news => wrapSound(clock, streamId, news, true)))] : [];
	return [...before, ...clock.announce([encodeFrameHead('sequencedFrame', fields, data.length), data])];
}
