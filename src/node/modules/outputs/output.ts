import {reasonOf} from '../../../base/errors.js';
import type {Resource} from '../../../base/reconciler.js';
import {trueSize} from '../../../media/codecs/frame-parser.js';
import type {Frame, StreamFormat} from '../../../media/frame.js';
import type {Reader} from '../../../media/reader.js';
import {statsOf, type StreamStatus} from '../../../media/status.js';
import type {Stream} from '../../../media/stream.js';
import {sameFormat} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Target, TargetWriter} from '../../core/target.js';
import type {Task} from '../../core/tasks.js';

export type OutputContext = Pick<NodeContext, 'reconciler' | 'streams'>;

/** ffmpeg takes a frame or two before it finds that its server is gone, and that must not look like success. */
const provenAfterMs = 2000;

type Opened = {writer: TargetWriter; reader: Reader; since: number};

/** Keeps one stream going to one target. */
export class Output implements Task {
	readonly #resource: Resource<'closed' | 'open' | 'failed'>;
	readonly #stream: Stream;
	/** Follows the stream's format, also while the target is closed. */
	readonly #probe: Reader;
	/** The format of the frames that come, with their true size. */
	#format: StreamFormat | undefined;
	#opened: Opened | undefined;
	#lastFailure = '';
	#earlier = {frames: 0, bytes: 0, drops: 0, openings: 0};

	constructor(
		private readonly node: OutputContext,
		private readonly streamId: number,
		private readonly name: string,
		private readonly target: Target,
	) {
		this.#stream = node.streams.numbered(streamId);
		this.#probe = this.#stream.read({write: frame => this.#noteFormat(frame), changed: status => this.#follow(status)});
		this.#resource = node.reconciler.add({
			name: `output ${streamId} to ${name}`,
			rest: 'closed',
			wanted: () => (this.#probe.status.state === 'closed' && !target.keepsSize ? 'closed' : 'open'),
			transitions: [
				{
					from: 'closed',
					to: 'open',
					blockedBy: () => (this.#format ? undefined : this.#probe.status.reason || 'no frames yet'),
					run: async () => this.#open(),
				},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	stats(): StreamStats {
		const {streamId, node} = this;
		const now = this.#opened?.reader.counts();
		const {frames, bytes, drops, openings} = this.#earlier;
		const totals = {
			frames: frames + (now?.frames ?? 0),
			bytes: bytes + (now?.bytes ?? 0),
			drops: drops + (now?.drops ?? 0),
		};
		const isProven = this.#opened && performance.now() - this.#opened.since > provenAfterMs;
		const problem = this.#resource.problem || this.#opened?.reader.status.reason || (isProven ? '' : this.#lastFailure);
		const facts = {
			streamId,
			from: node.streams.originOf(streamId),
			to: this.name,
			reconnects: Math.max(0, openings - 1),
		};
		return statsOf(this.#probe.status, {kind: 'output', ...now, ...totals, ...facts}, problem);
	}

	async stop(): Promise<void> {
		await this.#probe.close();
		await this.#resource.retire();
	}

	#follow(status: StreamStatus): void {
		if (status.state === 'closed') this.#format = undefined;
		this.node.reconciler.poke();
	}

	#noteFormat(frame: Frame): void {
		const {format} = frame;
		// A plain video-node does not announce a size.
		const size = format.width ? format : trueSize(frame);
		if (!size.width) return;
		const sized = size === format ? format : {...format, ...size};
		if (this.#format && sameFormat(this.#format, sized)) return;
		this.#format = sized;
		if (this.#opened && !this.target.keepsSize) this.#resource.force('failed', '');
		this.node.reconciler.poke();
	}

	async #open(): Promise<void> {
		const format = this.#format!;
		const lose = (reason: string): void => {
			if (this.#opened?.writer !== writer || this.#resource.state === 'failed') return;
			this.#lastFailure = reason;
			this.#resource.force('failed', reason);
		};

		const writer: TargetWriter = await this.target.open(format, lose);
		const write = async (frame: Frame): Promise<boolean> => {
			try {
				await writer.write(frame.keep());
				return true;
			} catch (error) {
				lose(reasonOf(error));
				return false;
			}
		};

		this.#earlier.openings++;
		this.#opened = {
			writer,
			reader: this.#stream.read({write}, {rendition: writer.rendition}),
			since: performance.now(),
		};
	}

	async #close(): Promise<void> {
		if (!this.#opened) return;
		const {writer, reader} = this.#opened;
		this.#opened = undefined;
		await reader.close();
		await writer.close().catch(() => {});
		const counts = reader.counts();
		for (const key of ['frames', 'bytes', 'drops'] as const) this.#earlier[key] += counts[key];
	}
}
