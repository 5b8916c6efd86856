import {Codec} from '../protocol/formats.js';
import type {EncoderSetup} from './convert/ffmpeg/encoder-setup.js';
import type {Edit} from './edit.js';
import type {StreamFormat} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import type {Reader, Sink} from './reader.js';
import {canEncode, type Rendition} from './rendition.js';
import {Stream} from './stream.js';

/** High, since every output gets these frames in place of the camera's own. */
const jpegQuality = 90;

/** Edited frames keep their codec where the node can encode that. */
const renditionFor = ({codec}: StreamFormat, edit: Edit): Rendition => ({
	codec: canEncode(codec) ? codec : Codec.h264,
	quality: codec === Codec.mjpeg ? jpegQuality : 0,
	edit,
});

/** Stands between a source and its stream while a picture control is set, so that all readers share one edit. */
export class Editor {
	/** Takes the source's frames and status in place of the output. */
	readonly input: Stream;
	#reader: Reader | undefined;

	constructor(
		private readonly output: Stream,
		budget: MemoryBudget,
		encoder: EncoderSetup | undefined,
	) {
		this.input = new Stream(budget, undefined, encoder);
		this.input.changed(output.status);
		// With these a decoder can start at once, and need not wait for the next key frame.
		for (const frame of output.currentGop()) this.input.write(frame);
	}

	apply(edit: Edit): void {
		const {output} = this;
		const sink: Sink = {
			write: frame => output.write(frame),
			changed: status => output.changed({...status, sourceFormat: undefined, capturedFormat: status.sourceFormat}),
			missed: reason => output.missed(reason),
			wantsFrames: () => output.wantsFrames(),
			wantsNext: () => output.wantsNext(),
		};
		// The old reader goes last, so that the decoder keeps running.
		const old = this.#reader;
		output.breakGop();
		this.#reader = this.input.read(sink, {rendition: format => renditionFor(format, edit)});
		void old?.close();
	}

	/** Gives the output the source's own status back. */
	close(): void {
		void this.#reader?.close();
		const {status} = this.input;
		this.input.breakGop();
		this.output.breakGop();
		this.output.changed(status);
	}
}
