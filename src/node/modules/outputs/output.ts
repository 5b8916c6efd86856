import {reasonOf} from '../../../base/errors.js';
import type {Resource} from '../../../base/reconciler.js';
import {h264Size} from '../../../media/codecs/h264-syntax.js';
import {jpegSize} from '../../../media/codecs/jpeg.js';
import {statsOf} from '../../../media/flow.js';
import {FramePump} from '../../../media/frame-pump.js';
import type {Frame, StreamFormat} from '../../../media/frame.js';
import {FrameQueue, latestOnly} from '../../../media/reader.js';
import type {StreamStatus} from '../../../media/stream.js';
import {Codec, isInterCoded, sameFormat} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {Outlet, OutputPlan} from '../../core/target.js';
import type {Job} from '../../core/tasks.js';
import type {VideoNode} from '../../video-node.js';

/** A dropped frame of a coded stream costs all up to the next key frame, so those get a little room. */
const codedLimits = {maxFrames: 60, maxBytes: 16 * 2 ** 20, drop: 'oldest'} as const;
/** ffmpeg takes a frame or two before it finds that its server is gone, and that must not look like success. */
const provenAfterMs = 2000;

type Opened = {outlet: Outlet; pump: FramePump; detach: () => void; since: number};

/** Keeps one stream flowing into one target. */
export class TargetOutput implements Job {
	readonly #resource: Resource<'closed' | 'open' | 'failed'>;
	readonly #stopProbing: () => void;
	#status!: StreamStatus;
	/** The format of the frames that come, with their true size. */
	#format: StreamFormat | undefined;
	#opened: Opened | undefined;
	#conversionProblem = '';
	#lastFailure = '';
	#earlier = {frames: 0, bytes: 0, drops: 0, openings: 0};

	constructor(
		private readonly node: VideoNode,
		private readonly streamId: number,
		private readonly name: string,
		private readonly plan: OutputPlan,
	) {
		this.#stopProbing = node.hub.attach(streamId, {
			write: frame => this.#probe(frame),
			changed: status => this.#follow(status),
		});
		this.#resource = node.reconciler.add({
			name: `output ${streamId} to ${name}`,
			rest: 'closed',
			wanted: () => (this.#status.state === 'closed' && !plan.keepsSize ? 'closed' : 'open'),
			transitions: [
				{
					from: 'closed',
					to: 'open',
					blockedBy: () => (this.#format ? undefined : this.#status.reason || 'no frames yet'),
					run: async () => this.#open(),
				},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	report(): StreamStats {
		const {streamId, node} = this;
		const now = this.#opened?.pump.report();
		const {frames, bytes, drops, openings} = this.#earlier;
		const totals = {
			frames: frames + (now?.frames ?? 0),
			bytes: bytes + (now?.bytes ?? 0),
			drops: drops + (now?.drops ?? 0),
		};
		const isProven = this.#opened && performance.now() - this.#opened.since > provenAfterMs;
		const problem = this.#resource.problem || this.#conversionProblem || (isProven ? '' : this.#lastFailure);
		const facts = {streamId, from: node.hub.originOf(streamId), to: this.name, reconnects: Math.max(0, openings - 1)};
		return statsOf(this.#status, {kind: 'output', ...now, ...totals, ...facts}, problem);
	}

	async stop(): Promise<void> {
		this.#stopProbing();
		await this.#resource.retire();
	}

	#follow(status: StreamStatus): void {
		this.#status = status;
		if (status.state === 'closed') this.#format = undefined;
		this.node.reconciler.poke();
	}

	#probe(frame: Frame): void {
		const {format, data} = frame;
		// A plain video-node does not announce a size.
		const size = format.width ? format : format.codec === Codec.h264 ? h264Size(data) : jpegSize(data);
		if (!size) return;
		const sized = size === format ? format : {...format, ...size};
		if (this.#format && sameFormat(this.#format, sized)) return;
		this.#format = sized;
		if (this.#opened && !this.plan.keepsSize) this.#resource.force('failed', '');
		this.node.reconciler.poke();
	}

	async #open(): Promise<void> {
		const format = this.#format!;
		const lose = (reason: string): void => {
			if (this.#opened?.outlet !== outlet || this.#resource.state === 'failed') return;
			this.#lastFailure = reason;
			this.#resource.force('failed', reason);
		};

		const outlet: Outlet = await this.plan.open(format, lose);
		const isCoded = isInterCoded(format) && !outlet.rendition.codec;
		const pump = new FramePump(new FrameQueue(isCoded ? codedLimits : latestOnly, this.node.budget), async frame => {
			try {
				await outlet.write(frame);
				return true;
			} catch (error) {
				lose(reasonOf(error));
				return false;
			}
		});
		const detach = this.node.hub.attach(
			this.streamId,
			{
				write: frame => pump.write(frame),
				missed: () => pump.queue.drops++,
				changed: ({reason}) => (this.#conversionProblem = reason),
			},
			outlet.rendition,
		);
		this.#earlier.openings++;
		this.#opened = {outlet, pump, detach, since: performance.now()};
	}

	async #close(): Promise<void> {
		if (!this.#opened) return;
		const {outlet, pump, detach} = this.#opened;
		this.#opened = undefined;
		this.#conversionProblem = '';
		detach();
		pump.queue.clear();
		await outlet.close().catch(() => {});
		const counts = pump.report();
		for (const key of ['frames', 'bytes', 'drops'] as const) this.#earlier[key] += counts[key];
	}
}
