import {formatAddress, isHost, isThisMachine, type Address} from '../../../base/address.js';
import {isSameName} from '../../../base/node-name.js';
import {waitUntil} from '../../../base/wait-until.js';
import type {Reader} from '../../../media/reader.js';
import {asItIs} from '../../../media/rendition.js';
import {anyMode} from '../../../media/source.js';
import {isOtherBox} from '../../../net/box.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import {audioField, codedIngestFields, relayFields, type NodeIdentity} from '../../../protocol/extension-commands.js';
import {encode, struct, type Field, type ValueOf} from '../../../protocol/fields.js';
import {checkBitrate, Codec, nameOf, PixelFormat, sourceCodec} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import {invalid} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {Notes, StoredTask, TaskKind} from '../../core/task.js';
import {checkSpoolSize, defaultLimits, spoolOf} from './complete/queue.js';
import {destinationKey, nodeOf, type Links} from './links.js';
import {LocalSender} from './local-sender.js';
import {PeerSender} from './peer-sender.js';
import {
	modeRemarks,
	rebindIfAbsent,
	remarkWaitMs,
	soundRemarks,
	TaskSource,
	type TaskSourceContext,
} from './task-source.js';

export type SendContext = TaskSourceContext & Pick<NodeContext, 'reconciler' | 'budget' | 'port'>;

const ingestLayout = struct({...codedIngestFields, ...audioField});
const relayLayout = struct(relayFields);

export type RelayFields = ValueOf<typeof relayLayout>;
type Route = Address & {streamId: number; node?: NodeIdentity};

const sendableCodecs: number[] = [Codec.mjpeg, Codec.h264, Codec.qoi, Codec.raw, Codec.zstd, sourceCodec];

/** Throws INVALID_PARAMS for a destination that no stream could ever reach. A transport_mode of 0 means framed. */
function checkDestination({host, port, transportMode}: Address & {transportMode: number}): void {
	if (!isHost(host)) throw invalid(`"${host}" is not a host name or an IP address`);
	if (port === 0) throw invalid('the destination port must be from 1 to 65535');
	if (transportMode > TransportMode.opaque) throw invalid('transport_mode must be 1 (framed) or 2 (opaque)');
}

const isThisNode = ({node, host, port}: Route, context: SendContext): boolean =>
	node ? node.name === 'local' : port === context.port() && isThisMachine(host);

/** Whether a task's destination is, or was last seen, at an address. */
export const isAt = ({fields, notes}: StoredTask<Route>, address: Address): boolean =>
	(notes.address ?? formatAddress(fields)) === formatAddress(address);

/** Whether two destinations have one name, and are not known to be different boxes. */
export const mayBeSameNode = (a: NodeIdentity | undefined, b: NodeIdentity | undefined): boolean =>
	a !== undefined && b !== undefined && isSameName(a.name, b.name) && !isOtherBox(a.box, b.box);

/**
 * Whether a START asks for the route that is there, whose node may have another address by now. A start-up command
 * runs unattended, so it never moves a route to another box of the same name.
 */
function isSameRoute<Fields extends Route>(
	layout: Field<Fields>,
	old: StoredTask<Fields>,
	fields: Fields,
	startup?: string,
): boolean {
	const isMeant = (known: NodeIdentity | undefined): boolean =>
		startup === undefined
			? mayBeSameNode(known, fields.node)
			: Boolean(known && fields.node && isSameName(known.name, fields.node.name));
	const {host, port, node} = [old.fields.node, nodeOf(old)].some(isMeant) ? old.fields : fields;
	return encode(layout, {...fields, host, port, node}).equals(encode(layout, old.fields));
}

const notesFor = (fields: Route): Notes => ({
	node: fields.node?.name ?? '',
	address: formatAddress(fields),
	isLasting: 0,
});

/** A route that is stuck starts anew when someone gives its START again, towards the node that they can see now. */
function movedNotes(old: StoredTask<Route>, fields: Route, links: Links, startup?: string): Notes | undefined {
	const hasMoved = fields.node && startup === undefined && !isAt(old, fields) && !links.reaches(old);
	return hasMoved && fields.node!.name !== 'local' ? notesFor(fields) : undefined;
}

/** Why a START that was accepted gives no video yet. */
async function remarksOn(reader: Reader, sender: Pick<PeerSender, 'problem' | 'hasVerdict'>): Promise<string[]> {
	const isMissing = (): boolean => !reader.status.tracks && reader.status.reason !== '';
	await waitUntil(() => isMissing() || (reader.status.tracks && sender.hasVerdict), remarkWaitMs);
	const problem = isMissing() ? reader.status.reason : reader.status.tracks && sender.hasVerdict && sender.problem;
	return problem ? [`no video yet: ${problem}`] : [];
}

/** Captures a source and sends it to a destination. It also feeds the stream of that id on its own node. */
export const ingestKind = (context: SendContext, links: Links): TaskKind<ValueOf<typeof ingestLayout>> => ({
	name: 'ingest',
	layout: ingestLayout,

	async check(fields, rights) {
		const {codec, quality, pixelFormat, source, streamId, bitrate} = fields;
		checkDestination(fields);
		if (codec && !sendableCodecs.includes(codec)) {
			throw invalid(
				`a source cannot be sent as ${nameOf(Codec, codec)}. Use mjpeg, h264, qoi, raw or zstd. For the source's own codec, use copy.`,
			);
		}

		if (quality > 100) throw invalid('quality must be from 1 to 100');
		if (bitrate !== undefined && codec !== Codec.h264) throw invalid('bitrate= goes with the FORMAT h264');
		if (bitrate !== undefined) checkBitrate(bitrate);
		if (pixelFormat > PixelFormat.yuyv) throw invalid(`${pixelFormat} is not a pixel format`);
		if (context.streams.has(streamId)) context.streams.numbered(streamId).checkNotReserved();
		const found = await context.devices.check({name: source, rights, audio: fields.audio});
		if (fields.fourcc !== undefined && typeof found !== 'string' && !found.cameraId)
			throw invalid(`fourcc= picks a camera's pixel format, and ${found.name} is no camera of this node`);
	},

	repeat(old, fields, {startup}) {
		if (!isSameRoute(ingestLayout, old, fields, startup)) return undefined;
		return movedNotes(old, fields, links, startup) ?? rebindIfAbsent(context, old.notes);
	},

	start(task) {
		const {fields} = task;
		const {streamId, codec, width, height, fpsN, fpsD, pixelFormat, quality, bitrate} = fields;
		const rendition = {
			codec: codec === sourceCodec ? asItIs.codec : codec || Codec.mjpeg,
			pixelFormat,
			quality,
			bitrate,
			width: fields.maxWidth,
			height: fields.maxHeight,
		};
		const source = new TaskSource(context, fields.source, task);
		const originId = (): string => source.originId;
		const stream = context.streams.numbered(streamId);
		const feed = stream.createFeed(rendition, originId);
		const sender =
			isThisNode(fields, context) && fields.transportMode !== TransportMode.opaque
				? new LocalSender(context, stream, feed, {host: fields.host, port: context.port()})
				: new PeerSender(
						context,
						links,
						{...fields, kind: 'ingest', rendition, originId, isForPeer: task.rights === 'peer'},
						task,
					);
		const readers = [...new Set([feed, sender.reader])];

		let wantedAt: number | undefined;
		const holdsDevice = (): boolean => {
			// The clock starts once the device has been opened, so that a camera which comes late is still tried.
			if (readers.some(reader => reader.wantsFrames()) || !feed.status.tracks || wantedAt === undefined)
				wantedAt = performance.now();
			// Half a second at least, for the connection to be made in.
			return performance.now() - wantedAt <= Math.max(500, context.config['capture.release_after_ms']);
		};

		// A camera's own H.264 would have to be decoded to get another bit rate.
		const captured = bitrate ? Codec.raw : codec === sourceCodec ? anyMode.codec : codec;
		const mode = {codec: captured, width, height, fpsN, fpsD, fourcc: fields.fourcc};
		source.feed(readers, {mode, holdsDevice, audio: fields.audio});
		const stats = (): StreamStats => {
			const own = sender.stats({from: source.name, deviceId: source.deviceId});
			return {...own, reason: source.explain(own.reason)};
		};

		return {
			stats,
			async remarks() {
				const [video, sound] = await Promise.all([remarksOn(feed, sender), soundRemarks(fields.audio, stats)]);
				return [...video, ...sound, ...modeRemarks(feed, source.name, mode)];
			},
			async stop(isForGood) {
				await Promise.all(readers.map(async reader => reader.close()));
				await sender.stop(isForGood);
			},
		};
	},
});

/** Sends a stream on to a further destination, as it is. */
export const relayKind = (context: SendContext, links: Links): TaskKind<RelayFields> => ({
	name: 'relay',
	layout: relayLayout,
	target: destinationKey,

	check(fields) {
		checkDestination(fields);
		checkSpoolSize(fields.spoolBytes);
		if (!['latest', 'complete'].includes(fields.policy)) throw invalid('the policy must be latest or complete');
		if (!['oldest', 'newest'].includes(fields.drop)) throw invalid('drop must be oldest or newest');
		if (isThisNode(fields, context)) {
			throw invalid(
				`${formatAddress(fields)} is this node itself, so the stream would loop. Relay it to another node.`,
			);
		}
	},

	repeat(old, fields, {startup}) {
		if (isSameRoute(relayLayout, old, fields, startup)) return movedNotes(old, fields, links, startup) ?? 'keep';
		// A spool outlasts a change of options.
		return old.fields.spoolBytes && fields.spoolBytes ? notesFor(fields) : undefined;
	},

	startsAtOnce: ({policy}) => policy === 'complete',

	start(task) {
		const {fields, rights} = task;
		const {streamId, drop, maxFrames, maxBytes} = fields;
		const limits = {
			drop,
			maxFrames: maxFrames || defaultLimits.maxFrames,
			maxBytes: maxBytes || defaultLimits.maxBytes,
		};
		const stream = context.streams.numbered(streamId);
		const options = {
			...fields,
			kind: 'relay' as const,
			isForPeer: rights === 'peer',
			// A peer chooses every byte of an opaque relay, and services on this machine would take them for a local user's.
			mustLeaveMachine: rights === 'peer' && fields.transportMode === TransportMode.opaque,
			queue:
				fields.policy === 'complete' ? {limits, spool: spoolOf(context.config, task, fields.spoolBytes)} : undefined,
		};
		const sender = new PeerSender(context, links, options, task);
		stream.attach(sender.reader);
		return {
			stats: () => sender.stats({from: context.streams.originOf(streamId)}),
			// A relay is often set up before its stream.
			remarks: async () => (sender.reader.status.tracks ? remarksOn(sender.reader, sender) : []),
			stop: async isForGood => sender.stop(isForGood),
		};
	},
});
