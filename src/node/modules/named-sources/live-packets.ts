import {frameMaker, type FrameMaker} from '../../../media/convert/ffmpeg/demuxer.js';
import type {Packet} from '../../../media/convert/ffmpeg/packet-reader.js';
import type {SoundFrame} from '../../../media/sound/frame.js';
import {noneArrives} from '../../../media/sound/reader.js';
import type {SourceListener} from '../../../media/source.js';
import {CameraClock, startMender} from './camera-clock.js';

/** The opening burst is over after this much silence. */
const quietMs = 10;
const longestBurstMs = 200;
/** How long the first pictures wait for the sound to show its format. */
const longestSoundWaitMs = 2500;
const mostBurstSound = 500;
const mostBurstBytes = 32 * 2 ** 20;

/**
 * Makes frames of the packets of one live session. A session opens with a burst: what ffmpeg read to learn the format,
 * or the GOP that a server kept. Only the burst's last packet is live, so the burst is held until that has set the clock.
 */
export class LivePackets {
	readonly #mend = startMender();
	readonly #burst: Array<{packet: Packet; times: {pts: number; dts: number}}> = [];
	readonly #burstSound: SoundFrame[] = [];
	#burstBytes = 0;
	#arrivedAt = 0;
	#startedAt = 0;
	#timer: NodeJS.Timeout | undefined;
	#running: {clock: CameraClock; make: FrameMaker} | undefined;

	constructor(
		private readonly listener: Pick<SourceListener, 'frame' | 'drop' | 'sound'>,
		private readonly awaitsSound = false,
	) {}

	push(packet: Packet): void {
		const times = this.#mend(packet);
		if (this.#running) return this.#deliver(packet, times);
		this.#burst.push({packet, times});
		this.#burstBytes += packet.data?.length ?? 0;
		this.#arrivedAt = performance.now();
		this.#startedAt ||= this.#arrivedAt;
		const waitsForSound = this.awaitsSound && this.#burstSound.length === 0;
		const leftMs = this.#startedAt + (waitsForSound ? longestSoundWaitMs : longestBurstMs) - this.#arrivedAt;
		clearTimeout(this.#timer);
		if (leftMs < 0 || this.#burstBytes > mostBurstBytes) this.flush();
		else this.#timer = setTimeout(() => this.flush(), waitsForSound ? leftMs : quietMs);
	}

	pushSound(frame: SoundFrame): void {
		if (this.#running) this.listener.sound?.({frame: frame.at(this.#running.clock.localTime(frame.pts))});
		else if (this.#burstSound.push(frame) > mostBurstSound) this.#burstSound.shift();
	}

	/** Forgets what is held. */
	discard(): void {
		clearTimeout(this.#timer);
	}

	/** Delivers what is held. */
	flush(): void {
		clearTimeout(this.#timer);
		const last = this.#burst.at(-1)?.packet;
		if (!last || this.#running) return;
		this.#running = {clock: new CameraClock(last.dts, this.#arrivedAt), make: frameMaker(last.header)};
		if (this.awaitsSound && this.#burstSound.length === 0) this.listener.sound?.({problem: noneArrives});
		for (const frame of this.#burstSound.splice(0)) this.pushSound(frame);
		for (const {packet, times} of this.#burst.splice(0)) this.#deliver(packet, times);
	}

	#deliver({data}: Packet, times: {pts: number; dts: number}): void {
		if (!data) return this.listener.drop('a frame is larger than transport.max_message_bytes');
		const {clock, make} = this.#running!;
		const frame = make(data, clock.localTimes(times));
		if (frame) this.listener.frame(frame);
	}
}
