import type {Readable} from 'node:stream';
import {setImmediate} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {noSoundTrack} from '../convert/ffmpeg/failures.js';
import {PacketReader} from '../convert/ffmpeg/packet-reader.js';
import {
	lacksSound,
	maxSoundBytes,
	optionalSoundArguments,
	soundArguments,
	toSoundFrame,
	type SoundHandling,
} from '../convert/ffmpeg/sound-demuxer.js';
import type {Frame} from '../frame.js';
import {isFifo, readByFfmpeg, type SideOutput} from '../video-file.js';
import {withSound} from './file-sound.js';
import type {SoundFrame} from './frame.js';
import type {TellSound} from './news.js';
import {noneArrives} from './reader.js';

/** Pictures wait for their sound until either of these is reached. MPEG-TS sends sound up to a second or so late. */
const mostHeld = {ms: 2000, bytes: 32 * 2 ** 20};
/** How much longer pictures wait than the sound has needed so far. A live picture stands still for this long if sound ends. */
const marginMs = 200;
/** About ten minutes. Only the pictures' pipe holds ffmpeg back, so sound that outlasts them comes all at once. */
const mostWaitingSound = 30_000;
/** Fewer packets in a row that cannot pass may only be damaged. */
const packetsOfOtherFormat = 5;

/** What one pass over a file has learnt for the next, which then needs only one ffmpeg. */
export type FileMemory = {convertsVideo?: boolean; sound?: SoundHandling};

/**
 * One pass over whatever ffmpeg reads, with its sound. One ffmpeg reads both: a FIFO can be read only once, and two would
 * join a live playlist at different places, and count the times of MPEG-TS from different starts.
 */
export async function* readWithSideSound(
	file: string,
	maxFrameBytes: number,
	signal: AbortSignal,
	{tell, memory}: {tell: TellSound; memory: FileMemory},
): AsyncGenerator<Frame> {
	const hasOneTry = await isFifo(file);
	const handlings: SoundHandling[] = hasOneTry || memory.sound === 'convert' ? ['convert'] : ['copy', 'convert'];
	for (const handling of handlings) {
		const sound = new SideSound(handling, hasOneTry, tell, memory);
		const pictures = readByFfmpeg(file, undefined, maxFrameBytes, signal, {isOnce: true, side: sound, memory});
		try {
			yield* withSound(sound.holdingBack(pictures), sound.frames(), tell);
			if (!sound.mustConvert) return;
		} catch (error) {
			signal.throwIfAborted();
			// Sound that starts after ffmpeg's probe cannot be copied.
			if (handling === 'copy' && reasonOf(error) !== noSoundTrack) continue;
			tell({problem: reasonOf(error)});
			break;
		}
	}

	// If the fault was not the sound's, it comes again.
	yield* readByFfmpeg(file, undefined, maxFrameBytes, signal);
}

/** The sound that an ffmpeg writes beside its pictures. */
class SideSound implements SideOutput {
	readonly args: SideOutput['args'];
	#waiting: SoundFrame[] = [];
	/** The time of the last sound. Infinite once no more can come. */
	#reached = -Infinity;
	#newestDts = -Infinity;
	/** The most that the sound has been behind the pictures. */
	#lagMs = 0;
	#refusedPackets = 0;

	constructor(
		private readonly handling: SoundHandling,
		isOptional: boolean,
		private readonly tell: TellSound,
		private readonly memory: FileMemory,
	) {
		this.args = isOptional ? optionalSoundArguments('pipe:3') : soundArguments(handling, 'pipe:3');
	}

	get mustConvert(): boolean {
		return this.#refusedPackets >= packetsOfOtherFormat;
	}

	read(pipe: Readable): void {
		const reader = new PacketReader(maxSoundBytes, {startsWithExtradata: this.handling === 'copy'});
		[this.#waiting, this.#reached] = [[], -Infinity];
		pipe.on('data', (chunk: Buffer) => {
			try {
				if (this.#reached === -Infinity && lacksSound(chunk)) throw new Error(noSoundTrack);
				if (this.#reached < Infinity) for (const packet of reader.push(chunk)) this.#take(toSoundFrame(packet));
			} catch (error) {
				this.#reached = Infinity;
				this.tell({problem: reasonOf(error)});
			}
		});
	}

	/** Never waits: ffmpeg may be unable to write the next sound until the pictures before it have been taken. */
	async *frames(): AsyncGenerator<SoundFrame | undefined> {
		for (;;) yield this.#waiting.shift();
	}

	/** Gives each picture once the sound has come as far, or is overdue. It ends early if the sound cannot pass as it is. */
	async *holdingBack(pictures: AsyncGenerator<Frame>): AsyncGenerator<Frame> {
		const held: Frame[] = [];
		let heldBytes = 0;
		const isOverdue = (): boolean => this.#newestDts - held[0]!.dts > this.#patienceMs || heldBytes > mostHeld.bytes;
		for await (const picture of pictures) {
			held.push(picture);
			heldBytes += picture.data.length;
			this.#newestDts = picture.dts;
			// One read can bring seconds of pictures, while their sound lies unread in its pipe.
			if (isOverdue()) await setImmediate();
			if (this.mustConvert) return;
			while (held[0] && (held[0].dts <= this.#reached || isOverdue())) {
				if (this.#reached === -Infinity && !this.memory.sound) this.tell({problem: noneArrives});
				heldBytes -= held[0].data.length;
				yield held.shift()!;
			}
		}

		if (!this.mustConvert) yield* held;
	}

	get #patienceMs(): number {
		return this.#reached === -Infinity ? mostHeld.ms : Math.min(mostHeld.ms, this.#lagMs + marginMs);
	}

	#take(frame: SoundFrame | undefined): void {
		if (this.mustConvert) return;
		this.#refusedPackets = frame ? 0 : this.#refusedPackets + 1;
		if (!frame) return;
		if (this.#reached === -Infinity) {
			this.tell({track: frame.track});
			this.memory.sound = this.handling;
		}

		if (this.#waiting.length < mostWaitingSound) this.#waiting.push(frame);
		this.#lagMs = Math.max(this.#lagMs, this.#newestDts - frame.pts);
		this.#reached = frame.pts;
	}
}
