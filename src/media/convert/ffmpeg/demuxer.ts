// ffmpeg as the reader of protocols and containers. It copies H.264, H.265 and MJPEG, and makes MJPEG of all else.
import {Codec, unannouncedFormat, type Rate} from '../../../protocol/formats.js';
import {FrameParser, withParameterSets} from '../../codecs/frame-parser.js';
import {jpegTracks} from '../../codecs/jpeg-splitter.js';
import {nalPackings} from '../../containers/nal-packing.js';
import {Frame, type FrameInfo} from '../../frame.js';
import {ffmpegDialect} from './ffmpeg.js';
import {packetOutput, type TrackHeader} from './packet-reader.js';

const passedCodecs = new Map<string, number>([
	['h264', Codec.h264],
	['hevc', Codec.h265],
	['mjpeg', Codec.mjpeg],
]);

/** The first video that is no cover picture. */
export const firstVideo = ['-map', '0:V:0'];

/** ffmpeg's arguments for copying an input's video to a PacketReader. Our readers find the first key frame themselves. */
export function copyArguments(input: string[]): string[] {
	// Without -copytb, ffmpeg up to 5 rounds times to the frame rate that the video states.
	const copy = ['-c', 'copy', '-copyinkf', '-copytb', '1'];
	return ['-dump_attachment:V:0', 'pipe:1', ...input, ...firstVideo, ...copy, ...packetOutput];
}

/** Like `copyArguments`, for a video that `canPass` refuses. */
export async function convertArguments(input: string[]): Promise<string[]> {
	const {allowRawRtp, frameTiming} = await ffmpegDialect();
	return [
		...allowRawRtp,
		...input,
		...firstVideo,
		...frameTiming('vfr'),
		'-c:v',
		'mjpeg',
		'-q:v',
		'3',
		'-pix_fmt',
		'yuvj420p',
		...packetOutput,
	];
}

/** Whether a video's packets can be frames as they are. */
export const canPass = ({codec}: TrackHeader): boolean => passedCodecs.has(codec);

/** Whether a video's extradata is a decoder configuration record, as in MP4 and RTMP. Annex B starts with two zeros. */
export const hasRecord = ({extradata}: TrackHeader): boolean => extradata.length > 2 && extradata.readUInt16BE() > 0;

export type FrameMaker = (data: Buffer, times: FrameInfo) => Frame | undefined;

/** Gives the function that makes frames of the packets of a video that `canPass`. */
export function frameMaker(header: TrackHeader, rate: Rate = unannouncedFormat): FrameMaker {
	const codec = passedCodecs.get(header.codec)!;
	if (codec === Codec.mjpeg) {
		const trackOf = jpegTracks(rate);
		// AVI stands in for a dropped frame with an empty one.
		return (data, times) => (data.length > 0 ? new Frame(data, trackOf(data), times) : undefined);
	}

	const record = hasRecord(header) ? nalPackings[codec]!.read(header.extradata) : undefined;
	const parser = new FrameParser({...unannouncedFormat, codec, fpsN: rate.fpsN, fpsD: rate.fpsD}, true);
	parser.parse(record?.config ?? header.extradata);
	return (packet, times) => {
		const data = record ? record.unpack(packet) : packet;
		const frame = data.length > 0 ? parser.parse(data, times) : undefined;
		// A player that joins a plain video-node's copy of the stream finds the parameter sets only in the frames.
		return frame?.isKey ? withParameterSets(frame) : frame;
	};
}
