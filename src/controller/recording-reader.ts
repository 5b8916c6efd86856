// Reads a node's recording over the connection that may also carry live video.
import {setTimeout as delay} from 'node:timers/promises';
import {Mutex} from '../base/mutex.js';
import type {ReplyOf} from '../protocol/commands.js';
import {recordingLimits} from '../protocol/recording-commands.js';
import type {Session} from './session.js';

/** How long live video may wait behind a piece of a file, on any connection that shares the link. */
const allowedLagMs = 8;
/** A link between sites puts video first by itself, so there a piece may take this long. */
const farPieceMs = 700;
const leastPieceBytes = 8192;
const longestRestMs = 250;
/** A node's first answers are slow, and any one may wait behind a frame. */
const firstProbes = 5;
const piecesPerProbe = 20;

/** Asks for one piece at a time, and sizes the pieces by how long they queue. So it yields to whatever fills the link. */
class Link {
	readonly #mutex = new Mutex();
	#pieceBytes = 8 * leastPieceBytes;
	#emptyTripMs = Infinity;
	#pieces = 0;

	constructor(private readonly session: Session) {}

	async read(name: string, offset: number, mostBytes: number): Promise<ReplyOf<'readRecording'>> {
		return this.#mutex.run(async () => {
			if (mostBytes > 0 && this.#pieces++ % piecesPerProbe === 0) await this.#probe(name, offset);
			const length = Math.min(mostBytes, this.#pieceBytes);
			const start = performance.now();
			const reply = await this.session.request('readRecording', {name, offset, length});
			const restMs = this.#learn(length, performance.now() - start);
			if (restMs > 0) await delay(restMs);
			return reply;
		});
	}

	/** Times a request that carries next to nothing. A piece's own time would hide the queue that pieces build. */
	async #probe(name: string, offset: number): Promise<void> {
		for (let left = this.#pieces === 1 ? firstProbes : 1; left > 0; left--) {
			const start = performance.now();
			await this.session.request('readRecording', {name, offset, length: 1});
			this.#emptyTripMs = Math.min(this.#emptyTripMs, performance.now() - start);
		}
	}

	/** Gives how long to leave the link alone, where the pieces can get no smaller. */
	#learn(bytes: number, tripMs: number): number {
		this.#emptyTripMs = Math.min(this.#emptyTripMs, tripMs);
		if (bytes < this.#pieceBytes) return 0;
		// A fast link far away would idle for most of each trip, so the lag may grow with the distance.
		const lagMs = this.session.far ? farPieceMs : Math.max(allowedLagMs, this.#emptyTripMs / 4);
		const share = lagMs / (tripMs - this.#emptyTripMs);
		const most = Math.min(recordingLimits.readBytes, this.session.options.limits.maxMessageBytes / 2);
		const wanted = Math.round(bytes * Math.min(2, Math.max(1 / 2, share)));
		this.#pieceBytes = Math.floor(Math.min(most, Math.max(leastPieceBytes, wanted)));
		return wanted < leastPieceBytes ? Math.min(longestRestMs, 2 * (tripMs - this.#emptyTripMs)) : 0;
	}
}

const links = new WeakMap<Session, Link>();

function linkOf(session: Session): Link {
	if (!links.has(session)) links.set(session, new Link(session));
	return links.get(session)!;
}

/** A recording's size and state. Throws if the node has no such recording. */
export const inspectRecording = async (session: Session, name: string): Promise<ReplyOf<'readRecording'>> =>
	linkOf(session).read(name, 0, 0);

/** The bytes of a recording from `start`, up to but not including `end`. */
export async function* readRecording(
	session: Session,
	name: string,
	{start, end}: {start: number; end: number},
	signal: AbortSignal,
): AsyncGenerator<Buffer> {
	for (let offset = start; offset < end;) {
		signal.throwIfAborted();
		const {data} = await linkOf(session).read(name, offset, end - offset);
		if (data.length === 0) throw new Error(`${name} has become shorter on ${session.name}`);
		offset += data.length;
		yield data;
	}
}
