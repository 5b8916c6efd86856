import type {Readable} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import type {Program, ProgramOptions} from '../../../base/program.js';
import {
	canPass,
	convertArguments,
	copyArguments,
	firstVideo,
	hasRecord,
} from '../../../media/convert/ffmpeg/demuxer.js';
import {noSoundTrack} from '../../../media/convert/ffmpeg/failures.js';
import {runFfmpeg} from '../../../media/convert/ffmpeg/ffmpeg.js';
import {PacketReader, type Packet} from '../../../media/convert/ffmpeg/packet-reader.js';
import {soundArguments, toSoundFrame, type SoundHandling} from '../../../media/convert/ffmpeg/sound-demuxer.js';
import {videoTrack} from '../../../media/frame.js';
import type {Source, SourceListener} from '../../../media/source.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {networkPatienceMs} from './byte-streams.js';
import {readCallerSound, soundInCopy} from './caller-sound.js';
import {LivePackets} from './live-packets.js';

const longestProbeMs = 8000;
/** ffmpeg copies no video until it has seen its size, which may take until the next key frame. */
const lacksSize = /dimensions not set/;
/** MPEG-TS gathers sound for a second or more before it sends any, and ffmpeg copies none that it has not seen. */
const soundProbeMs = 2000;
const lacksSampleRate = /sample rate not set/;

const isRtsp = (url: string): boolean => /^rtsps?:/i.test(url);
const waitsForCaller = (url: string): boolean => /^srt:.*[?&]mode=listener/i.test(url);

/** ffmpeg gets no time-outs. The watchdog notices silence, and can tell a slow source from a dead source. */
function inputArguments(url: string, probeMs: number, hasSound: boolean): string[] {
	// The probe ends as soon as it knows the size, and does not wait to measure the rate.
	const probe = `-probesize 32M -analyzeduration ${probeMs * 1000} -fpsprobesize 0 -max_ts_probe 0`.split(' ');
	// A key frame comes faster than the usual UDP buffer is emptied.
	const buffer = ['-buffer_size', '8000000'];
	const rtsp =
		`-rtsp_transport tcp+udp -rtsp_flags prefer_tcp -allowed_media_types video${hasSound ? '+audio' : ''}`.split(' ');
	if (isRtsp(url)) return [...probe, ...rtsp, ...buffer, '-i', url];
	if (/^https?:/i.test(url)) return [...probe, '-re', '-i', url];
	if (url.includes('://')) return [...probe, '-i', url];
	return [...probe, '-protocol_whitelist', 'file,udp,rtp', ...buffer, '-i', `file:${url}`];
}

/** One connection to a URL, or more if the first shows that the video or the sound cannot be copied. */
class Pull {
	/** The ffmpeg whose output counts. */
	#current: Program | undefined;
	readonly #programs: Array<{stop(): Promise<void>}> = [];
	#isStopped = false;
	/** Absent if no sound is wanted, or the URL has none. */
	#sound: SoundHandling | undefined;

	constructor(
		private readonly url: string,
		private readonly maxFrameBytes: number,
		private readonly listener: SourceListener,
		/** Outlasts the pull, so that the next start needs only one connection. */
		private readonly memory: {converts: boolean; sound: SoundHandling},
	) {
		this.#sound = listener.sound && memory.sound;
		listener.sound?.({});
	}

	async start(): Promise<void> {
		// In MPEG-TS and FLV a stream can turn up at any time, so there the probe takes all the time that it is given.
		const probeMs = isRtsp(this.url) ? longestProbeMs : this.#sound ? soundProbeMs : 500;
		if (this.memory.converts) await this.#convert(this.#input(probeMs), this.#sound);
		else this.#copy(probeMs);
	}

	async stop(): Promise<void> {
		this.#isStopped = true;
		this.#current = undefined;
		await Promise.all(this.#programs.map(async program => program.stop()));
	}

	#input(probeMs: number): string[] {
		return inputArguments(this.url, probeMs, this.#sound !== undefined);
	}

	#copy(probeMs: number): void {
		const input = this.#input(probeMs);
		// A caller that is cut off may never call again, so its video is kept at hand for a second ffmpeg.
		const isListener = waitsForCaller(this.url);
		const spare = isListener
			? [
					...firstVideo,
					...(this.#sound ? soundInCopy : []),
					'-c',
					'copy',
					'-flush_packets',
					'1',
					'-f',
					'mpegts',
					'pipe:3',
				]
			: [];
		const sound = isListener ? undefined : this.#sound;
		let errors = '';
		const ffmpeg = this.#run([...copyArguments(input), ...spare], sound, {
			sideOutputs: isListener ? 1 : undefined,
			onComplaint: text => (errors = (errors + text).slice(-2000)),
		});
		const convert = async (): Promise<void> => {
			this.#current = undefined;
			if (isListener) {
				this.listener.sound?.({problem: 'the sound of a caller comes only with H.264, H.265 or MJPEG'});
				const converter = await this.#convert(['-analyzeduration', '500000', '-f', 'mpegts', '-i', 'pipe:0']);
				if (converter) ffmpeg.sideOutput.pipe(converter.stdin);
				return;
			}

			// Some cameras serve one client at a time.
			await ffmpeg.stop();
			this.memory.converts = true;
			await this.#convert(input, this.#sound);
		};

		const readSpare = (): void => {
			if (!isListener || !this.#sound) return void ffmpeg.sideOutput.resume();
			const missing = (problem: string): void => {
				packets.flush();
				this.listener.sound!({problem});
			};

			this.#programs.push(readCallerSound(ffmpeg.sideOutput, {frame: frame => packets.pushSound(frame), missing}));
		};

		const packets = new LivePackets(this.listener, this.#sound !== undefined);
		this.#follow(ffmpeg, packets, sound, {
			first: ({header}) => void (canPass(header) ? readSpare() : convert()),
			ended: reason => {
				if (this.#sound && lacksSampleRate.test(errors))
					void this.#startAgain(ffmpeg, undefined, 'none came at the start');
				else if (!lacksSize.test(errors)) this.listener.lost(reason);
				else if (probeMs < longestProbeMs) this.#copy(4 * probeMs);
				else
					this.listener.lost(
						`no key frame came in ${probeMs / 1000} s. Set a shorter key frame interval at the sender`,
					);
			},
		});
	}

	async #convert(input: string[], sound?: SoundHandling): Promise<Program | undefined> {
		const args = await convertArguments(input);
		if (this.#isStopped) return undefined;
		const ffmpeg = this.#run(args, sound);
		this.#follow(ffmpeg, new LivePackets(this.listener, sound !== undefined), sound, {
			ended: reason => {
				// A camera drops its clients when its codec is changed.
				this.memory.converts = false;
				this.listener.lost(reason);
			},
		});
		return ffmpeg;
	}

	#run(args: string[], sound: SoundHandling | undefined, options: ProgramOptions = {}): Program {
		if (!sound) return runFfmpeg(args, {...options, url: this.url});
		const {before, after} = soundArguments(sound, 'pipe:4');
		return runFfmpeg([...before, ...args, ...after], {...options, url: this.url, sideOutputs: 2});
	}

	/** Connects anew, to convert the sound or to leave it out. */
	async #startAgain(ffmpeg: Program, sound: SoundHandling | undefined, problem = ''): Promise<void> {
		this.#current = undefined;
		this.#sound = sound;
		this.memory.sound = sound ?? 'copy';
		this.listener.sound?.({problem});
		await ffmpeg.stop();
		if (!this.#isStopped) await this.start();
	}

	#follow(
		ffmpeg: Program,
		packets: LivePackets,
		sound: SoundHandling | undefined,
		on: {first?: (packet: Packet) => void; ended: (reason: string) => void},
	): void {
		let isFirst = true;
		const take = (packet: Packet): void => {
			if (this.#current !== ffmpeg) return;
			if (isFirst) on.first?.(packet);
			// RTMP's new parameter sets come as side data, which ffmpeg does not write out. A new connection gets them.
			else if (packet.hasSideData && hasRecord(packet.header)) throw new Error('the sender has changed its format');
			isFirst = false;
			if (this.#current === ffmpeg) packets.push(packet);
		};

		const takeSound = (packet: Packet): void => {
			if (this.#current !== ffmpeg) return;
			const frame = toSoundFrame(packet);
			if (frame) packets.pushSound(frame);
			if (frame || sound !== 'copy') return;
			packets.discard();
			void this.#startAgain(ffmpeg, 'convert');
		};

		const read = (pipe: Readable, reader: PacketReader, each: (packet: Packet) => void): void => {
			pipe.on('data', (chunk: Buffer) => {
				try {
					if (this.#current === ffmpeg) reader.push(chunk).forEach(each);
				} catch (error) {
					this.#current = undefined;
					this.listener.lost(reasonOf(error));
				}
			});
		};

		this.#programs.push(ffmpeg);
		this.#current = ffmpeg;
		read(ffmpeg.stdout, new PacketReader(this.maxFrameBytes), take);
		if (sound)
			read(
				ffmpeg.secondSideOutput,
				new PacketReader(this.maxFrameBytes, {startsWithExtradata: sound === 'copy'}),
				takeSound,
			);
		void ffmpeg.ended.then(reason => {
			if (this.#current !== ffmpeg) return;
			if (sound && isFirst && reason === noSoundTrack)
				return void this.#startAgain(ffmpeg, undefined, 'the camera sends none');
			packets.flush();
			// A camera that refused TCP has played by UDP, so that refusal is not why it ended.
			on.ended(isFirst ? reason : reason.replace(/: [^:]*method SETUP failed: 461.*/, ''));
		});
	}
}

/** A stream that ffmpeg pulls. H.264, H.265 and MJPEG pass unchanged, and other video becomes MJPEG. */
export function liveUrlSource(url: string, maxFrameBytes: number): Source {
	const memory = {converts: false, sound: 'copy' as const};
	let pull: Pull | undefined;
	return {
		patienceMs: networkPatienceMs,
		sound: 'own',
		isListener: waitsForCaller(url),
		open: async () => [videoTrack(unannouncedFormat)],
		async start(listener) {
			pull = new Pull(url, maxFrameBytes, listener, memory);
			await pull.start();
		},
		stop: async () => pull?.stop(),
		async close() {},
	};
}
