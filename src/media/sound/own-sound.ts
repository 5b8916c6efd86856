import {SoundCodec} from '../../protocol/sound.js';
import type {MemoryBudget} from '../memory-budget.js';
import {Stream} from '../stream.js';
import {SoundFrame} from './frame.js';
import {tellSound, type SoundNews} from './news.js';
import {SoundReader} from './reader.js';

/** Takes the sound that comes with a source's video. It decodes that once, so that no later node must for its meter. */
export class OwnSound {
	#decoded: {input: Stream; reader: SoundReader} | undefined;
	#peak: number | undefined;
	#isPeakUsed = false;

	constructor(
		private readonly output: Stream,
		private readonly budget: MemoryBudget,
	) {}

	hear(news: SoundNews): void {
		const {frame} = news;
		if (!this.output.hasReaders) this.#stopDecoding();
		if (!frame || frame.peak !== undefined || !this.output.hasReaders) return tellSound(this.output, news);
		tellSound((this.#decoded ??= this.#startDecoding()).input, news);
		// ffmpeg answers a few frames late, which no meter shows.
		this.#isPeakUsed = true;
		tellSound(this.output, {...news, frame: new SoundFrame(frame.data, frame.track, frame.pts, this.#peak)});
	}

	/** The source has stopped. Its track stays, so that a recording goes on in the same file. */
	stop(): void {
		this.#stopDecoding();
		tellSound(this.output, {track: this.output.status.tracks?.[0], isPrivate: this.output.status.isPrivate});
	}

	#startDecoding(): {input: Stream; reader: SoundReader} {
		const write = ({peak}: SoundFrame): void => {
			this.#peak = Math.max(peak!, this.#isPeakUsed ? 0 : (this.#peak ?? 0));
			this.#isPeakUsed = false;
		};

		const [input, reader] = [new Stream(this.budget), new SoundReader({write}, this.budget, {takes: [SoundCodec.pcm]})];
		input.attach(reader);
		return {input, reader};
	}

	#stopDecoding(): void {
		void this.#decoded?.reader.close();
		this.#decoded = this.#peak = undefined;
	}
}
