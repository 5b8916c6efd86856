import {reasonOf} from '../../base/errors.js';
import type {Reconciler, Resource} from '../../base/reconciler.js';
import type {Config} from '../../config/config.js';
import {EncoderSetup} from '../../media/convert/ffmpeg/encoder-setup.js';
import type {MemoryBudget} from '../../media/memory-budget.js';
import type {Reader} from '../../media/reader.js';
import {SourceStream, type Claim} from '../../media/source-stream.js';
import type {ModeRequest, ResolvedSource} from '../../media/source.js';
import type {Stream} from '../../media/stream.js';
import {Codec} from '../../protocol/formats.js';
import type {StreamStats} from '../../protocol/state.js';
import {refused} from '../../protocol/status.js';
import type {DeviceRegistry} from './device-registry.js';
import type {NodeEvents} from './events.js';
import {NumberedStream} from './numbered-stream.js';
import type {SourceQuery} from './provider.js';

type RegistryContext = {
	config: Config;
	events: NodeEvents;
	reconciler: Reconciler;
	budget: MemoryBudget;
	devices: DeviceRegistry;
};

export type CaptureRequest = SourceQuery &
	Claim & {
		/** The SOURCE to take while `name` is not there. */
		fallback?: string;
		found?: (source: ResolvedSource) => void;
	};

/** All of a node's streams: those that ids name, and one for each source in use, however many readers it has. */
export class StreamRegistry {
	readonly #byId = new Map<number, NumberedStream>();
	readonly #bySource = new Map<string, SourceStream>();
	readonly #closing = new Map<string, Promise<void>>();
	readonly #encoder: EncoderSetup;

	constructor(private readonly context: RegistryContext) {
		this.#encoder = new EncoderSetup(context.config, text => context.events.warn(text));
		const editAll = (): void => this.#bySource.forEach(stream => this.#edit(stream));
		context.events.on('controls', editAll).on('devices', editAll);
		context.events.on('devices', () => {
			for (const stream of this.#bySource.values()) {
				const {cameraId, name} = stream.source;
				if (cameraId && !context.devices.find(cameraId)) stream.deviceGone(`camera unplugged (${name})`);
			}
		});
	}

	/** The stream with this id. It exists for as long as something feeds it or reads it. */
	numbered(streamId: number): NumberedStream {
		const {budget, events, reconciler} = this.context;
		this.checkRoom(streamId);
		const stream: NumberedStream =
			this.#byId.get(streamId) ??
			new NumberedStream(streamId, {budget, encoder: this.#encoder}, events, () => {
				if (stream.isUnused && this.#byId.get(streamId) === stream) this.#byId.delete(streamId);
				reconciler.poke();
			});
		this.#byId.set(streamId, stream);
		return stream;
	}

	has(streamId: number): boolean {
		return this.#byId.has(streamId);
	}

	/** Feeds a reader from a stream id, or from a SOURCE in whatever mode that has. Throws if it can never be had. */
	async view(
		subject: number | string,
		reader: Reader,
		request: Pick<CaptureRequest, 'rights' | 'audio' | 'found'>,
	): Promise<void> {
		if (typeof subject === 'number') return this.numbered(subject).attach(reader);
		await this.context.devices.resolve({name: subject, rights: request.rights});
		const {rendition} = reader.options;
		const viewedAs = typeof rendition === 'object' && rendition.codec === Codec.h264 ? rendition : undefined;
		const prefersH264 = viewedAs && !(viewedAs.bitrate || viewedAs.width || viewedAs.height || viewedAs.maxFps);
		this.capture({...request, name: subject, viewedAs, prefersH264}, [reader]);
	}

	/** Feeds readers from a SOURCE, as soon as that exists, until the first of them closes. */
	capture(request: CaptureRequest, readers: Reader[]): void {
		const [reader, ...others] = readers as [Reader, ...Reader[]];
		const find = async (): Promise<void> => {
			const resolve = async (name: string): Promise<ResolvedSource | string> =>
				this.context.devices.resolve({...request, name}).catch(reasonOf);
			let source = await resolve(request.name);
			if (typeof source === 'string' && request.fallback) source = await resolve(request.fallback);
			if (typeof source === 'string') {
				for (const each of readers) each.changed({state: 'waiting', reason: source});
				throw new Error(source);
			}

			if (reader.isClosed) return;
			request.found?.(source);
			if (source.isConverted) reader.options.rendition = undefined;
			// The sound goes first, so that its track is known at the first picture.
			const wantsSound = this.#feedSound(source, request, readers);
			this.open(source, reader, {...request, wantsSound}, others);
		};

		const resource: Resource<'missing' | 'found'> = this.context.reconciler.add({
			name: `source ${request.name}`,
			// A viewer asks for no mode, and a camera may have hundreds.
			isListedOnce: !request.mode,
			rest: 'missing',
			wanted: () => 'found',
			transitions: [
				{from: 'missing', to: 'found', run: find},
				{from: 'found', to: 'missing', run() {}},
			],
		});
		reader.onClose(async () => resource.retire());
	}

	/** Feeds a reader from a source, or from the one with the same key that is in use already. */
	open(source: ResolvedSource, reader: Reader, claim: Claim = {}, others: Reader[] = []): SourceStream {
		const key = this.#keyOf(source);
		const stream = this.#bySource.get(key) ?? this.#create(source, this.#closing.get(key));
		this.#bySource.set(key, stream);
		const release = this.context.devices.adHoc.hold(source);
		stream.addClaim(claim);
		for (const each of [reader, ...others]) {
			if (claim.wantsSound && each.options.sound) stream.sound.attach(each.options.sound);
			stream.attach(each);
		}

		reader.onClose(async () => {
			release?.();
			stream.claims.delete(claim);
			if (stream.claims.size > 0) return;
			this.#bySource.delete(key);
			await this.#holdUntil(key, stream.retire());
		});
		return stream;
	}

	/**
	 * Lends a source's device to some work, which reads the source in a mode of its own. The stream that has the device
	 * pauses meanwhile, and its readers get no frame of that mode.
	 */
	async borrow<T>(
		source: ResolvedSource,
		mode: ModeRequest,
		reason: string,
		work: (stream: Stream) => Promise<T>,
	): Promise<T> {
		const key = this.#keyOf(source);
		const [lender, predecessor] = [this.#bySource.get(key), this.#closing.get(key)];
		const run = async (): Promise<T> => {
			await predecessor;
			const stream = this.#create(source);
			stream.claims.add({mode});
			return work(stream).finally(async () => stream.retire());
		};

		const outcome = lender ? lender.lend(reason, run) : run();
		void this.#holdUntil(
			key,
			outcome.catch(() => {}),
		);
		return outcome;
	}

	/** The stream of a source that is in use. */
	running(source: ResolvedSource): Stream | undefined {
		return this.#bySource.get(this.#keyOf(source));
	}

	/** Where a stream arrives from, for the stats of its readers. */
	originOf(streamId: number): string {
		const stream = this.#byId.get(streamId);
		return stream?.reservedFor ?? stream?.senderName ?? '';
	}

	/** The streams that arrive from senders. */
	stats(): StreamStats[] {
		return [...this.#byId.values()].flatMap(stream => (stream.reservedFor ? [] : (stream.stats() ?? [])));
	}

	/** Throws if there is no room for this stream. */
	checkRoom(streamId: number): void {
		const limit = this.context.config['limits.streams'];
		if (!this.#byId.has(streamId) && this.#byId.size >= limit) {
			throw refused(`this node has ${limit} streams, which is its limit. Stop one, or raise limits.streams.`);
		}
	}

	/** Closes every source, whoever still reads it. */
	async stop(): Promise<void> {
		await Promise.all([
			...this.#closing.values(),
			...[...this.#bySource.values()].map(async stream => stream.retire()),
		]);
	}

	/** Opens the microphone that a request asks for. Gives whether the sound comes from the video's source instead. */
	#feedSound(video: ResolvedSource, {audio, rights, holdsDevice}: CaptureRequest, readers: Reader[]): boolean {
		const [reader, ...others] = readers.flatMap(({options}) => options.sound ?? []);
		if (!reader || !audio) return reader !== undefined && video.sound === 'any';
		let source: ResolvedSource | string;
		try {
			source = this.context.devices.resolveSound({audio, rights, video});
		} catch (error) {
			source = reasonOf(error);
		}

		if (typeof source === 'string')
			for (const each of [reader, ...others]) each.changed({state: 'waiting', reason: source});
		else if (source !== video) this.open(source, reader, {holdsDevice}, others);
		return source === video;
	}

	#keyOf({key, aliases}: ResolvedSource): string {
		return aliases?.find(alias => this.#bySource.has(alias) || this.#closing.has(alias)) ?? key;
	}

	#create(source: ResolvedSource, predecessor?: Promise<void>): SourceStream {
		const {config, reconciler, budget} = this.context;
		const context = {reconciler, budget, encoder: this.#encoder, stallMs: config['capture.stall_ms']};
		const stream = new SourceStream(source, context, predecessor);
		this.#edit(stream);
		return stream;
	}

	#edit(stream: SourceStream): void {
		const {config, devices} = this.context;
		const {adHoc, deviceId = adHoc?.id} = stream.source;
		if (deviceId) stream.edit(devices.editOf(deviceId, config['node.name']));
	}

	/** The next stream of this device must wait for the work, or it would find the device busy. */
	async #holdUntil(key: string, work: Promise<unknown>): Promise<void> {
		const closing = Promise.all([this.#closing.get(key), work]).then(() => {
			if (this.#closing.get(key) === closing) this.#closing.delete(key);
		});
		this.#closing.set(key, closing);
		await closing;
	}
}
