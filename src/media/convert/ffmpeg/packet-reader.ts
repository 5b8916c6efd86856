/** What ffmpeg says of a track before its first packet. */
export type TrackHeader = {
	/** ffmpeg's name for the codec. */
	codec: string;
	width: number;
	height: number;
	sampleRate?: number;
	/** ffmpeg's name for the channels, such as `stereo`. */
	channelLayout?: string;
	/** The parameter sets from an SDP, or a container's decoder configuration record. It may be empty. */
	extradata: Buffer;
};

/** One frame of a track. Times are milliseconds on its source's clock. */
export type Packet = {
	header: TrackHeader;
	/** Absent for a frame past the size limit. */
	data: Buffer | undefined;
	pts: number | undefined;
	dts: number;
	durationMs: number;
	hasSideData: boolean;
};

/** ffmpeg's arguments for writing a line about each packet of an output's first track, and then its bytes. One pipe wakes the node once a frame. */
export const packetOutputTo = (pipe: string): string[] => [
	'-f',
	'tee',
	`[f=framecrc:select=0:flush_packets=1]${pipe}|[f=data:select=0:flush_packets=1]${pipe}`,
];
export const packetOutput = packetOutputTo('pipe:1');

const mostTextBytes = 1 << 20;
const newline = 10;
const noBytes = Buffer.alloc(0);

/** Cuts `packetOutput` into packets, each as soon as its last byte is there. */
export class PacketReader {
	readonly #header: TrackHeader = {codec: '', width: 0, height: 0, extradata: noBytes};
	#isPastExtradata: boolean;
	#tickMs = 1;
	#text: Buffer = noBytes;
	#packet: Packet | undefined;
	#missingBytes = 0;

	/** @param options.startsWithExtradata The video's extradata, if it has any, comes first, as from `-dump_attachment`. */
	constructor(
		private readonly maxFrameBytes: number,
		{startsWithExtradata = true} = {},
	) {
		this.#isPastExtradata = !startsWithExtradata;
	}

	/** The packets that these bytes complete. Throws if they are not what ffmpeg writes. */
	push(chunk: Buffer): Packet[] {
		const packets: Packet[] = [];
		let bytes = this.#text.length > 0 ? Buffer.concat([this.#text, chunk]) : chunk;
		if (!this.#isPastExtradata) bytes = this.#takeExtradata(bytes);
		let at = 0;
		while (this.#isPastExtradata && at < bytes.length) {
			if (!this.#packet) {
				const end = bytes.indexOf(newline, at);
				if (end < 0) break;
				this.#readLine(bytes.toString('latin1', at, end));
				at = end + 1;
			}

			const packet = this.#packet;
			if (!packet) continue;
			at += this.#fill(packet, bytes.subarray(at, at + this.#missingBytes));
			if (this.#missingBytes > 0) break;
			packets.push(packet);
			this.#packet = undefined;
		}

		this.#text = at < bytes.length ? bytes.subarray(at) : noBytes;
		if (this.#text.length > mostTextBytes) throw new Error('the header of its video has over 1 MiB');
		return packets;
	}

	/** The first line after the extradata states its length. */
	#takeExtradata(bytes: Buffer): Buffer {
		const lines = bytes.toString('latin1').matchAll(/^#software|#extradata 0: +(\d+),/g);
		const start = [...lines].find(line => Number(line[1] ?? 0) === line.index)?.index;
		this.#isPastExtradata = start !== undefined;
		this.#header.extradata = bytes.subarray(0, start);
		return bytes.subarray(start);
	}

	#readLine(line: string): void {
		if (line.startsWith('#')) {
			const [name, first = '', second = ''] = line.split(/ 0: |(?<=\d)[/x](?=\d+$)/);
			if (name === '#tb') this.#tickMs = (1000 * Number(first)) / Number(second);
			if (name === '#codec_id') this.#header.codec = first;
			if (name === '#sample_rate') this.#header.sampleRate = Number(first);
			if (name === '#channel_layout_name') this.#header.channelLayout = first;
			if (name === '#dimensions') Object.assign(this.#header, {width: Number(first), height: Number(second)});
			return;
		}

		// The columns are stream, decoding time, showing time, duration, length and checksum. Flags and side data may follow.
		const [, dts = NaN, pts = NaN, duration = NaN, length = NaN] = line.split(',', 5).map(Number);
		const tickMs = this.#tickMs;
		if (!Number.isInteger(length) || length < 0 || !Number.isFinite((dts + pts + duration) * tickMs))
			throw new Error('the output of ffmpeg cannot be read');
		this.#missingBytes = length;
		this.#packet = {
			header: this.#header,
			data: length <= this.maxFrameBytes ? noBytes : undefined,
			// A missing time is the lowest 64-bit number.
			pts: pts > Number.MIN_SAFE_INTEGER ? pts * tickMs : undefined,
			dts: dts > Number.MIN_SAFE_INTEGER ? dts * tickMs : 0,
			durationMs: duration * tickMs,
			hasSideData: line.includes('S='),
		};
	}

	#fill(packet: Packet, part: Buffer): number {
		const missing = this.#missingBytes;
		this.#missingBytes -= part.length;
		if (packet.data === noBytes) packet.data = part.length === missing ? part : Buffer.allocUnsafe(missing);
		if (packet.data && packet.data !== part) part.copy(packet.data, packet.data.length - missing);
		return part.length;
	}
}
