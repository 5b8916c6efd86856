import {BackOff} from '../../../base/back-off.js';
import {reasonOf} from '../../../base/errors.js';
import type {Resource} from '../../../base/reconciler.js';
import {trueSize} from '../../../media/codecs/frame-parser.js';
import type {Frame, StreamFormat, Track} from '../../../media/frame.js';
import type {Reader} from '../../../media/reader.js';
import {fetched, SoundReader} from '../../../media/sound/reader.js';
import {awaitingFirstFrame, statsOf, type StreamStatus} from '../../../media/status.js';
import type {Stream} from '../../../media/stream.js';
import {sameFormat} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Target, TargetWriter} from '../../core/target.js';
import type {Task} from '../../core/tasks.js';

export type OutputContext = Pick<NodeContext, 'reconciler' | 'streams' | 'budget'>;

type Opened = {writer: TargetWriter; reader: Reader; soundTrack?: Track; isDelivering: boolean; hasFailed: boolean};

/** Keeps one stream going to one target. */
export class Output implements Task {
	readonly #resource: Resource<'closed' | 'open' | 'failed'>;
	readonly #stream: Stream;
	/** Follows the stream's format, also while the target is closed. */
	readonly #probe: Reader;
	readonly #sound: SoundReader | undefined;
	readonly #backOff = new BackOff();
	/** The format of the frames that come, with their true size. */
	#format: StreamFormat | undefined;
	#opened: Opened | undefined;
	#earlier = {frames: 0, bytes: 0, drops: 0, openings: 0};

	constructor(
		private readonly node: OutputContext,
		private readonly streamId: number,
		private readonly name: string,
		private readonly target: Target,
		isForPeer: boolean,
	) {
		this.#sound = target.takesSound ? new SoundReader(fetched, node.budget, {isForPeer}) : undefined;
		this.#stream = node.streams.numbered(streamId);
		this.#probe = this.#stream.read(
			{write: frame => this.#noteFormat(frame), changed: status => this.#follow(status)},
			{sound: this.#sound},
		);
		this.#resource = node.reconciler.add({
			name: `output ${streamId} to ${name}`,
			rest: 'closed',
			wanted: () => (this.#probe.status.state === 'closed' && !target.keepsSize ? 'closed' : 'open'),
			trouble: () => this.#trouble(),
			transitions: [
				{
					from: 'closed',
					to: 'open',
					blockedBy: () => (this.#format ? this.#backOff.blocker() : this.#probe.status.reason || awaitingFirstFrame),
					run: async () => this.#open(),
				},
				{from: 'open', to: 'closed', run: async () => this.#close()},
				{from: 'failed', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	stats(): StreamStats {
		const {streamId, node} = this;
		const now = this.#opened?.isDelivering ? this.#opened.reader.counts() : undefined;
		const {frames, bytes, drops, openings} = this.#earlier;
		const totals = {
			frames: frames + (now?.frames ?? 0),
			bytes: bytes + (now?.bytes ?? 0),
			drops: drops + (now?.drops ?? 0),
		};
		const problem = this.#resource.problem || this.#trouble();
		const sound = this.#sound?.soundStats();
		const facts = {
			streamId,
			from: node.streams.originOf(streamId),
			to: this.name,
			reconnects: Math.max(0, openings - 1),
		};
		return statsOf(this.#probe.status, {kind: 'output', ...now, ...totals, ...facts, ...(sound && {sound})}, problem);
	}

	async stop(): Promise<void> {
		await this.#probe.close();
		await this.#resource.retire();
	}

	/** Why no frames leave. A failure of the target stays the reason until frames leave again. */
	#trouble(): string | undefined {
		const {state, reason} = this.#opened?.reader.status ?? this.#probe.status;
		if (this.#backOff.reason && state !== 'closed') return this.#backOff.reason;
		if (state !== 'live') return reason || awaitingFirstFrame;
		return this.#opened?.isDelivering ? undefined : 'no frame has reached the target yet';
	}

	#follow(status: StreamStatus): void {
		if (status.state === 'closed') this.#format = undefined;
		this.node.reconciler.poke();
	}

	#noteFormat(frame: Frame): void {
		const {format} = frame;
		const soundTrack = this.#sound?.track;
		if (soundTrack && this.#opened && soundTrack !== this.#opened.soundTrack) this.#resource.force('failed', '');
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
		const [format, soundTrack] = [this.#format!, this.#sound?.track];
		const current = (): Opened | undefined =>
			this.#opened?.writer === writer && !this.#opened.hasFailed ? this.#opened : undefined;
		const lose = (reason: string): void => {
			const opened = current();
			if (!opened) return;
			opened.hasFailed = true;
			this.#resource.force('failed', this.#backOff.failed(reason));
		};

		const confirm = (): void => {
			const opened = current();
			if (!opened || opened.isDelivering) return;
			opened.isDelivering = true;
			this.#backOff.succeeded();
		};

		this.#backOff.trying();
		const writer: TargetWriter = await this.target.open(format, lose, soundTrack).catch((error: unknown) => {
			throw new Error(this.#backOff.failed(reasonOf(error), 'absent'), {cause: error});
		});
		const write = async (frame: Frame): Promise<boolean> => {
			try {
				await writer.write(frame.keep(), this.#sound);
				if (!writer.delivering) confirm();
				return true;
			} catch (error) {
				lose(reasonOf(error));
				return false;
			}
		};

		this.#earlier.openings++;
		const reader = this.#stream.read({write}, {rendition: writer.rendition});
		this.#opened = {writer, reader, soundTrack, isDelivering: false, hasFailed: false};
		void writer.delivering?.then(confirm);
	}

	async #close(): Promise<void> {
		if (!this.#opened) return;
		const {writer, reader, isDelivering} = this.#opened;
		this.#opened = undefined;
		await reader.close();
		// Frames that only went into a buffer were not delivered.
		const counts = reader.counts();
		if (isDelivering) for (const key of ['frames', 'bytes', 'drops'] as const) this.#earlier[key] += counts[key];
		await writer.close().catch(() => {});
	}
}
