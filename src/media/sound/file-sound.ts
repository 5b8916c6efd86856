import {reasonOf} from '../../base/errors.js';
import {noSoundTrack} from '../convert/ffmpeg/failures.js';
import {maxSoundBytes, soundArguments, toSoundFrame} from '../convert/ffmpeg/sound-demuxer.js';
import type {Frame} from '../frame.js';
import {runPackets, videoKindOf} from '../video-file.js';
import type {SoundFrame} from './frame.js';
import type {TellSound} from './news.js';

/** The first sound track of a Matroska, MP4, MOV or AVI file, with the times that its pictures are read with. */
export async function* readFileSound(
	file: string,
	signal: AbortSignal,
	{fromMs = 0, isByFfmpeg = false} = {},
): AsyncGenerator<SoundFrame> {
	// With the format given, a peer's file cannot be a playlist that leads out of the media directory.
	const format = await videoKindOf(file);
	if (!format || format === 'annex b') throw new Error(noSoundTrack);
	// Our own reader of Matroska gives the times as the file has them, and ffmpeg counts from the file's start.
	const input = [
		...(format === 'matroska' && !isByFfmpeg ? ['-copyts'] : []),
		...(fromMs ? ['-ss', String(fromMs / 1000)] : []),
	];
	for (const handling of ['copy', 'convert'] as const) {
		const {before, after} = soundArguments(handling, 'pipe:1');
		const args = [...before, ...input, '-f', format, '-i', `file:${file}`, ...after];
		let canPass = true;
		for await (const packet of runPackets(args, file, maxSoundBytes, signal, {
			startsWithExtradata: handling === 'copy',
		})) {
			const frame = toSoundFrame(packet);
			if (!(canPass = frame !== undefined)) break;
			if (frame.pts >= fromMs) yield frame;
		}

		if (canPass) return;
	}
}

/**
 * Pictures and sound in the order of their times. The pictures go on without sound that cannot be read.
 * @param sound If it gives nothing, it is asked again at the next picture.
 */
export async function* withSound(
	pictures: AsyncGenerator<Frame>,
	sound: AsyncGenerator<SoundFrame | undefined>,
	tell: TellSound,
): AsyncGenerator<Frame> {
	const next = async (): Promise<SoundFrame | undefined> => {
		try {
			return (await sound.next()).value as SoundFrame | undefined;
		} catch (error) {
			return void tell({problem: reasonOf(error)});
		}
	};

	try {
		let waiting = await next();
		if (waiting) tell({track: waiting.track});
		async function* until(time: number): AsyncGenerator<Frame> {
			for (waiting ??= await next(); waiting && waiting.pts < time; waiting = await next()) yield waiting;
		}

		let [lastDts, stepMs] = [NaN, 0];
		for await (const picture of pictures) {
			if (!Number.isNaN(lastDts)) yield* until(picture.dts);
			[lastDts, stepMs] = [picture.dts, picture.dts - lastDts];
			yield picture;
		}

		// The last picture shows for as long as the one before it.
		yield* until(lastDts + stepMs);
	} finally {
		await sound.return(undefined);
	}
}
