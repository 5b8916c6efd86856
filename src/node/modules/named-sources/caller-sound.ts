import type {Readable} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import type {Program} from '../../../base/program.js';
import {noSoundTrack} from '../../../media/convert/ffmpeg/failures.js';
import {runFfmpeg} from '../../../media/convert/ffmpeg/ffmpeg.js';
import {PacketReader} from '../../../media/convert/ffmpeg/packet-reader.js';
import {
	maxSoundBytes,
	soundArguments,
	toSoundFrame,
	type SoundHandling,
} from '../../../media/convert/ffmpeg/sound-demuxer.js';
import type {SoundFrame} from '../../../media/sound/frame.js';

/** MPEG-TS has no times below 0. */
const offsetSeconds = 100;
const maxWaitingBytes = 2 ** 24;

/** Adds any sound to the copy of a caller's stream, with its times unchanged but for the offset. */
export const soundInCopy = `-map 0:a:0? -mpegts_copyts 1 -output_ts_offset ${offsetSeconds} -muxdelay 0`.split(' ');

/**
 * Reads an SRT caller's sound from a copy of its stream, with a second ffmpeg. The first would have to be started again if
 * there were no sound, or sound that must be converted, and that would cut the caller off.
 */
export function readCallerSound(
	copy: Readable,
	listener: {frame(frame: SoundFrame): void; missing(reason: string): void},
): {stop(): Promise<void>} {
	let current: Program | undefined;
	/** What has come until the sound is known to pass, for the ffmpeg that may have to convert it. */
	let opening: Buffer[] | undefined = [];
	const stop = async (): Promise<void> => {
		const ffmpeg = current;
		current = opening = undefined;
		await ffmpeg?.stop('SIGKILL');
	};

	function start(handling: SoundHandling): Program {
		const {before, after} = soundArguments(handling, 'pipe:1');
		const input = '-copyts -analyzeduration 1000000 -f mpegts -i pipe:0'.split(' ');
		const ffmpeg = (current = runFfmpeg([...before, ...input, ...after]));
		const reader = new PacketReader(maxSoundBytes, {startsWithExtradata: handling === 'copy'});
		const fail = (reason: string): void => {
			if (current !== ffmpeg) return;
			void stop();
			listener.missing(reason === noSoundTrack ? 'the caller sends none' : reason);
		};

		const take = (frame: SoundFrame | undefined): void => {
			if (current !== ffmpeg) return;
			if (frame) listener.frame(frame.at(frame.pts - 1000 * offsetSeconds));
			else if (handling === 'copy') {
				void ffmpeg.stop('SIGKILL');
				start('convert').stdin.write(Buffer.concat(opening ?? []));
			}

			opening = undefined;
		};

		ffmpeg.stdout.on('data', (chunk: Buffer) => {
			try {
				for (const packet of reader.push(chunk)) take(toSoundFrame(packet));
			} catch (error) {
				fail(reasonOf(error));
			}
		});
		void ffmpeg.ended.then(fail);
		return ffmpeg;
	}

	start('copy');
	let copiedBytes = 0;
	copy.on('data', (chunk: Buffer) => {
		if ((copiedBytes += chunk.length) < maxWaitingBytes) opening?.push(chunk);
		// The video must not wait for an ffmpeg that hangs.
		if (current && current.stdin.writableLength < maxWaitingBytes) current.stdin.write(chunk);
	});
	return {stop};
}
