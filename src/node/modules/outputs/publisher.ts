import fs from 'node:fs/promises';
import path from 'node:path';
import {checkUrl} from '../../../base/text/sanitize.js';
import {parseChoice, parseInteger} from '../../../base/text/values.js';
import type {Config} from '../../../config/config.js';
import {MatroskaMuxer} from '../../../media/containers/matroska/muxer.js';
import {canRecord} from '../../../media/containers/matroska/track.js';
import {ffmpegDialect, runFfmpeg} from '../../../media/convert/ffmpeg/ffmpeg.js';
import type {Frame, StreamFormat, Track} from '../../../media/frame.js';
import {asItIs, type Rendition} from '../../../media/rendition.js';
import {bitrateRange, Codec, isInterCoded, PixelFormat} from '../../../protocol/formats.js';
import {SoundCodec} from '../../../protocol/sound.js';
import {option, type TargetKind, type TargetWriter} from '../../core/target.js';
import {followProgress} from './progress.js';

type Coding = 'h264' | 'mjpeg' | 'raw';

const anyCoding: Coding[] = ['h264', 'mjpeg', 'raw'];
const schemes: Record<string, {codings: Coding[]; muxer: string[]}> = {
	rtsp: {codings: anyCoding, muxer: ['-f', 'rtsp', '-rtsp_transport', 'tcp']},
	rtsps: {codings: anyCoding, muxer: ['-f', 'rtsp', '-rtsp_transport', 'tcp']},
	rtmp: {codings: ['h264'], muxer: ['-f', 'flv', '-flvflags', 'no_duration_filesize']},
	rtmps: {codings: ['h264'], muxer: ['-f', 'flv', '-flvflags', 'no_duration_filesize']},
	srt: {codings: ['h264'], muxer: ['-f', 'mpegts']},
	rtp: {codings: anyCoding, muxer: ['-f', 'rtp']},
	sap: {codings: anyCoding, muxer: ['-f', 'sap']},
};

/** How long ffmpeg may send none of its frames before its server counts as gone. */
const stuckMs = 10_000;

/** A media server's URL, or RTP. */
export const publisher = (config: Config): TargetKind => ({
	options: ['codec', 'bitrate', 'sdp'],
	matches: ({target}) => /^[a-z]+:\/\//i.test(target),

	plan(request) {
		if (!request.isTrusted)
			throw new Error(
				'over the network a URL cannot be named. Put it in an [output.NAME] section of the config, and give NAME.',
			);
		const url = request.target.replace(/^[a-z]+/i, scheme => scheme.toLowerCase());
		const scheme = url.split(':')[0]!;
		if (!Object.hasOwn(schemes, scheme))
			throw new Error(
				`a URL must start with one of ${Object.keys(schemes)
					.map(each => `${each}://`)
					.join(', ')}`,
			);
		checkUrl(url);
		const {codings, muxer} = schemes[scheme]!;
		const coding = option(request, 'codec', text => parseChoice(text.replace(/^jpeg$/i, 'mjpeg'), codings)) ?? 'h264';
		const bitrate = option(request, 'bitrate', text => parseInteger(text, ...bitrateRange));
		// Before ffmpeg 6.1, RTMP has no H.265.
		const takesH265 = request.options.codec === undefined && !scheme.startsWith('rtmp');
		const coded = {codec: Codec.h264, bitrate, alsoTakes: takesH265 ? [Codec.h265] : []};
		if (request.options.sdp && scheme !== 'rtp') throw new Error('sdp= goes with rtp://');
		const sdp =
			scheme === 'rtp'
				? path.resolve(
						config['node.media_dir'],
						request.options.sdp ?? `stream-${request.streamId}-${new URL(url).port}.sdp`,
					)
				: undefined;
		if (sdp && !sdp.toLowerCase().endsWith('.sdp')) throw new Error('sdp must name a file that ends in .sdp');

		return {
			takesSound: true,
			async open(format, lost, sound) {
				if (sdp) await fs.mkdir(path.dirname(sdp), {recursive: true});
				const output = [
					...(await ffmpegDialect()).frameTiming('vfr'),
					...(coding === 'h264' ? ['-c:v', 'copy'] : pictureArguments(coding, format, bitrate)),
					...muxer,
					...(sdp ? ['-sdp_file', `file:${sdp}`] : []),
					...destinations(url, sound),
				];
				return {rendition: coding === 'h264' ? coded : picturesOf(format), ...publish(output, url, lost, sound)};
			},
		};
	},
});

/** The end of ffmpeg's arguments: what becomes of the sound, and the URL. */
function destinations(url: string, track: Track | undefined): string[] {
	if (!track) return [url];
	// RTMP has nothing but AAC. MPEG-TS has Opus too, but few of its receivers do.
	const isCopied = track.format.codec === SoundCodec.aac || !/^(rtmps?|srt):/.test(url);
	const coding = isCopied ? ['-c:a', 'copy'] : ['-c:a', 'aac', '-ar', '48000', '-b:a', '128k'];
	if (!url.startsWith('rtp:')) return [...coding, url];
	// An RTP session has one track, and the port after each session's is for its reports.
	const second = new URL(url);
	second.port = String(Number(second.port) + 2);
	for (const name of [...second.searchParams.keys()]) if (name.endsWith('port')) second.searchParams.delete(name);
	return ['-an', url, '-vn', ...coding, '-flush_packets', '1', '-f', 'rtp', second.href];
}

function pictureArguments(
	coding: 'mjpeg' | 'raw',
	{width, height}: StreamFormat,
	kilobits: number | undefined,
): string[] {
	const rate = kilobits ? ['-b:v', `${kilobits}k`, '-maxrate', `${kilobits}k`, '-bufsize', `${kilobits}k`] : undefined;
	const sizedTo = (multiple: number, limit = Infinity): string => {
		const scale = Math.min(1, limit / Math.max(width, height));
		const side = (length: number): number => Math.max(1, Math.floor((length * scale) / multiple)) * multiple;
		return `${side(width)}:${side(height)}`;
	};

	// From version 7 on, ffmpeg keeps a JPEG's full range unless it is told otherwise.
	if (coding === 'raw') return ['-c:v', 'rawvideo', '-pix_fmt', 'uyvy422', '-vf', `scale=${sizedTo(2)}:out_range=tv`];
	// RTP's JPEG (RFC 2435) has only the standard tables, and sides in eights up to 2040.
	const tables = ['-huffman', 'default', '-force_duplicated_matrix', '1'];
	return [
		'-c:v',
		'mjpeg',
		'-pix_fmt',
		'yuvj420p',
		...tables,
		'-vf',
		`scale=${sizedTo(8, 2040)}`,
		...(rate ?? ['-q:v', '4']),
	];
}

/** What ffmpeg codes pictures from. Video that needs decoding comes from the decoder that other readers share. */
const picturesOf = (format: StreamFormat): Rendition =>
	canRecord(format) && !isInterCoded(format) ? asItIs : {codec: Codec.raw, pixelFormat: PixelFormat.yuv420};

/** Frames go to ffmpeg as Matroska, which carries each codec with its true times. */
function publish(
	output: string[],
	url: string,
	lost: (reason: string) => void,
	soundTrack: Track | undefined,
): Omit<TargetWriter, 'rendition'> {
	const input = ['-probesize', '32', '-analyzeduration', '1', '-f', 'matroska', '-i', 'pipe:0'];
	const ffmpeg = runFfmpeg(['-progress', 'pipe:3', ...input, '-flush_packets', '1', ...output], {
		url,
		sideOutputs: 1,
	});
	const {ended} = ffmpeg;
	let muxer: MatroskaMuxer | undefined;
	void ended.then(lost);
	ffmpeg.stdout.resume();

	// The pipe to ffmpeg holds many small frames, so a write that finishes says nothing about the server.
	let unsentMs = 0;
	let writtenAt = performance.now();
	const giveUp = (): void => lost(`the server took no frame for ${stuckMs / 1000} s`);
	const delivering = new Promise<void>(resolve =>
		followProgress(ffmpeg.sideOutput, () => {
			unsentMs = 0;
			resolve();
		}),
	);

	const send = async (parts: Buffer[]): Promise<void> => {
		// A pause in the stream is not the server's fault.
		unsentMs += Math.min(performance.now() - writtenAt, 1000);
		writtenAt = performance.now();
		const timer = setTimeout(giveUp, Math.max(1000, stuckMs - unsentMs));
		if (unsentMs > stuckMs) giveUp();
		for (const part of parts.slice(0, -1)) ffmpeg.stdin.write(part);
		const failure = await new Promise(resolve => ffmpeg.stdin.write(parts.at(-1), resolve));
		clearTimeout(timer);
		if (failure) throw new Error(await ended);
	};

	return {
		delivering,
		async write(frame: Frame, sound) {
			const header = muxer ? [] : [(muxer = new MatroskaMuxer(frame, new Date(), soundTrack)).header()];
			const before = sound ? muxer.addSound(sound.takeUntil(frame.dts), frame.dts - sound.patienceMs) : [];
			return send([...header, ...before, ...muxer.add(frame)]);
		},
		close: async () => ffmpeg.stop(),
	};
}
