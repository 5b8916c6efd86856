import {reasonOf} from '../../../base/errors.js';
import {listDevices} from '../../../controller/devices.js';
import {findNode} from '../../../controller/find-node.js';
import {RemoteSource} from '../../../controller/remote-source.js';
import type {Session} from '../../../controller/session.js';
import type {Reader} from '../../../media/reader.js';
import {cameraPrefix, camerasByReadiness, type DeviceInfo} from '../../../protocol/devices.js';
import {Codec} from '../../../protocol/formats.js';
import {RequestError} from '../../../protocol/status.js';
import type {NodeContext} from '../module.js';
import {Refusal} from './refusal.js';
import type {Wanted} from './query.js';

/** Readers that nobody watches are kept for a while, but no more than this many. */
const maxLingering = 16;

/** The node that a request names. Refuses the request if there is none. */
export async function findViewedNode(network: NodeContext['network'], nodeWord: string): Promise<Session> {
	return findNode(await network.controller(), nodeWord).catch((error: unknown) => {
		throw new Refusal(404, reasonOf(error));
	});
}

/** Finds the stream that a request means, on this node or another, and keeps it running between requests. */
export class PictureFinder {
	readonly #lingering = new Map<string, {reader: Reader; timer: NodeJS.Timeout}>();
	/** Each node's first camera. Once there has been one, its absence shows as such and not as the test signal. */
	readonly #firstCameras = new WeakMap<object, string>();
	#isClosed = false;

	constructor(private readonly node: Pick<NodeContext, 'config' | 'nonce' | 'devices' | 'streams' | 'network'>) {}

	/** Feeds a reader with what is wanted. Throws if that can never be had. */
	async attach(wanted: Wanted, reader: Reader): Promise<void> {
		const {streams} = this.node;
		const {node: nodeWord, subject, cameraNumber, rendition, audio} = wanted;
		const session = nodeWord === undefined ? undefined : await this.#find(nodeWord);
		if (this.#isClosed) throw new Refusal(503, 'the node is stopping');
		if (nodeWord === undefined || !session) {
			const viewed = subject ?? this.ownSource(cameraNumber);
			// Another node converts before it sends, so only a local reader needs the rendition.
			reader.options.rendition = rendition;
			return streams.view(viewed, reader, {rights: 'peer', audio});
		}

		const pick = async (at: Session): Promise<string> =>
			this.#usualSource(session, (await listDevices(at)).devices, cameraNumber);
		const findAgain = async (): Promise<Session> => findNode(await this.node.network.controller(), nodeWord);
		// H.264 starts with the current GOP, as a fresh key frame can be seconds away.
		const settled = ![rendition.codec, ...(rendition.alsoTakes ?? [])].includes(Codec.h264);
		const request = {subject: subject ?? pick, rendition, settled, findAgain, audio};
		const {source} = streams.open(
			new RemoteSource(session, request, String(subject ?? `camera ${cameraNumber ?? 0}`)),
			reader,
			{wantsSound: reader.options.sound !== undefined && (audio !== undefined || typeof subject === 'number')},
		);
		const failure = await (source as RemoteSource).refusal;
		// A node that is only away is waited for.
		if (failure instanceof RequestError || failure instanceof Refusal) throw failure;
	}

	/** This node's SOURCE for a request that names none. */
	ownSource(cameraNumber: number | undefined): string {
		const {config, devices} = this.node;
		const configured = cameraNumber ? '' : config['http.source'];
		return configured || this.#usualSource(this, devices.tree().devices, cameraNumber);
	}

	/**
	 * Closes a reader some time after its request, so that its source goes on running: some clients poll snapshots, and
	 * Mainsail reconnects every 10 s.
	 */
	linger(wanted: Wanted, reader: Reader): void {
		const key = JSON.stringify(wanted);
		// A microphone is not left on for nobody.
		void reader.options.sound?.close();
		this.#release(key);
		this.#lingering.set(key, {reader, timer: setTimeout(() => this.#release(key), this.node.config['http.linger_ms'])});
		for (const old of [...this.#lingering.keys()].slice(0, this.#isClosed ? undefined : -maxLingering))
			this.#release(old);
	}

	close(): void {
		this.#isClosed = true;
		for (const key of this.#lingering.keys()) this.#release(key);
	}

	#release(key: string): void {
		const {reader, timer} = this.#lingering.get(key) ?? {};
		this.#lingering.delete(key);
		clearTimeout(timer);
		void reader?.close();
	}

	/** Nothing if the word names this node. */
	async #find(nodeWord: string): Promise<Session | undefined> {
		const session = await findViewedNode(this.node.network, nodeWord);
		if (session.nonce === this.node.nonce) return undefined;
		if (session.status === 'locked') throw new Refusal(502, `${session.name} is locked: ${session.problem}`);
		if (session.status === 'live' && !session.supports('subscribe')) {
			throw new Refusal(
				502,
				`${session.name} sends no previews. Bring a stream here with start-ingest, and view that.`,
			);
		}

		return session;
	}

	/** The camera for a request that names no source. */
	#usualSource(node: object, devices: DeviceInfo[], cameraNumber = 0): string {
		const cameras = camerasByReadiness(devices).map(({id}) => cameraPrefix + id);
		if (cameras[0]) this.#firstCameras.set(node, cameras[0]);
		const source = cameraNumber === 0 ? (this.#firstCameras.get(node) ?? 'test:bars') : cameras[cameraNumber];
		if (source) return source;
		throw new Refusal(404, `there is no camera ${cameraNumber}. They count from 0, and there are ${cameras.length}.`);
	}
}
