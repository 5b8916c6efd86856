import {Codec} from '../../protocol/formats.js';
import {Frame, videoTrack, type FrameInfo, type StreamFormat, type Track} from '../frame.js';
import {sameSize, type Size} from '../size.js';
import {isAv1KeyFrame} from './av1.js';
import {h264} from './h264.js';
import {h265} from './h265.js';
import {jpegSize} from './jpeg.js';
import {annexB, nalUnits, type NalSyntax} from './nal.js';

/** The codecs whose frames are NAL units. */
export const syntaxes: Record<number, NalSyntax> = {[Codec.h264]: h264, [Codec.h265]: h265};

// The standards allow 256 picture parameter sets, and real sets have tens of bytes.
const maxSetKey = 255;
const maxSetBytes = 4096;

/** Makes frames from a source's bytes: finds the key frames, and keeps the parameter sets in the track. */
export class FrameParser {
	track: Track;
	readonly #syntax: NalSyntax | undefined;
	readonly #sets = new Map<number, Buffer>();
	#hasUnsentSets = false;

	/** @param followsSize The track's format takes its size from the parameter sets, for a source that states none. */
	constructor(
		format: StreamFormat,
		private readonly followsSize = false,
	) {
		this.track = videoTrack(format);
		this.#syntax = syntaxes[format.codec];
	}

	/** Gives nothing for parameter sets with no picture, as V4L2 encoders send first. They join the next frame. */
	parse(data: Buffer, options: FrameInfo = {}): Frame | undefined {
		const syntax = this.#syntax;
		if (this.track.format.codec === Codec.av1)
			return new Frame(data, this.track, {...options, isKey: isAv1KeyFrame(data)});
		if (!syntax) return new Frame(data, this.track, options);

		const head = nalUnits(data, syntax.isSlice);
		const hasPicture = head.length > 0 && syntax.isSlice(head.at(-1)!);
		if (this.#keepSets(head, syntax) && !hasPicture) return void (this.#hasUnsentSets = true);
		const isKey = hasPicture && syntax.isKeyFrame(head, this.track.config);
		// Spreading the options would take as long as all the parsing.
		const {pts, dts, isBorrowed} = options;
		const frame = new Frame(data, this.track, {pts, dts, isKey, isBorrowed});
		if (!this.#hasUnsentSets) return frame;
		this.#hasUnsentSets = false;
		return withParameterSets(frame);
	}

	/** Gives whether there were any. */
	#keepSets(units: Buffer[], syntax: NalSyntax): boolean {
		let hasSets = false;
		let hasChanged = false;
		for (const unit of units) {
			const key = syntax.parameterSetKey(unit);
			if (key === undefined || key > maxSetKey || unit.length > maxSetBytes) continue;
			hasSets = true;
			if (this.#sets.get(key)?.equals(unit)) continue;
			this.#sets.set(key, Buffer.from(unit));
			hasChanged = true;
		}

		if (hasChanged) {
			const inOrder = [...this.#sets].sort(([a], [b]) => a - b);
			const config = annexB(inOrder.map(([, unit]) => unit));
			const {format} = this.track;
			const size = this.followsSize ? syntax.size(config) : undefined;
			// The wire has 16 bits for each side.
			const isNewSize = size && !sameSize(size, format) && Math.max(size.width, size.height) <= 0xffff;
			this.track = {...this.track, config, format: isNewSize ? {...format, ...size} : format};
		}

		return hasSets;
	}
}

/** A frame that carries its track's parameter sets. It is the same frame if it has them already. */
export function withParameterSets(frame: Frame): Frame {
	const {data, track} = frame;
	const syntax = syntaxes[track.format.codec];
	if (!syntax || !track.config) return frame;
	const head = nalUnits(data, syntax.isSlice);
	if (nalUnits(track.config).every(set => head.some(unit => unit.equals(set)))) return frame;
	// An access unit delimiter must stay first.
	const [first] = head;
	const at = first && syntax.isDelimiter(first) ? first.byteOffset - data.byteOffset + first.length : 0;
	return frame.withData(Buffer.concat([data.subarray(0, at), track.config, data.subarray(at)]));
}

/** A frame's size by its own headers, since its stream may have announced another size, or none. 0x0 if unknown. */
export function trueSize({data, format, track}: Frame): Size {
	const declared = format.codec === Codec.mjpeg ? jpegSize(data) : syntaxes[format.codec]?.size(track.config);
	return declared || {width: format.width, height: format.height};
}
