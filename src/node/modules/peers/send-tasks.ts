import {formatAddress, isHost, isThisMachine, type Address} from '../../../base/address.js';
import type {ResolvedSource} from '../../../media/source.js';
import {ingestFields, TransportMode} from '../../../protocol/base-commands.js';
import {cameraPrefix} from '../../../protocol/devices.js';
import {ingestOptionFields, relayFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {Codec, nameOf, PixelFormat} from '../../../protocol/formats.js';
import {invalid} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {TaskKind} from '../../core/tasks.js';
import type {Links} from './links.js';
import {LocalSender} from './local-sender.js';
import {PeerSender} from './peer-sender.js';

export type SendContext = Pick<
	NodeContext,
	'config' | 'nonce' | 'events' | 'reconciler' | 'budget' | 'devices' | 'streams' | 'port'
>;

const ingestLayout = struct({...ingestFields, ...ingestOptionFields});
const relayLayout = struct(relayFields);
const sendableCodecs: number[] = [Codec.mjpeg, Codec.h264, Codec.qoi, Codec.raw, Codec.zstd];
const defaultMaxFrames = 900;
const defaultMaxBytes = 64 * 2 ** 20;

/** Throws INVALID_PARAMS for a destination that no stream could ever reach. A transport_mode of 0 means framed. */
function checkDestination({host, port, transportMode}: Address & {transportMode: number}): void {
	if (!isHost(host)) throw invalid(`"${host}" is not a host name or an IP address`);
	if (port === 0) throw invalid('the destination port must be from 1 to 65535');
	if (transportMode > TransportMode.opaque) throw invalid('transport_mode must be 1 (framed) or 2 (opaque)');
}

const isThisNode = ({host, port}: Address, context: SendContext): boolean =>
	port === context.port() && isThisMachine(host);

/** Captures a source and sends it to a destination. It also feeds the stream of that id on its own node. */
export const ingestKind = (context: SendContext, links: Links): TaskKind<ValueOf<typeof ingestLayout>> => ({
	name: 'ingest',
	layout: ingestLayout,

	async check(fields, rights) {
		const {codec, quality, pixelFormat, source} = fields;
		checkDestination(fields);
		if (codec && !sendableCodecs.includes(codec)) {
			throw invalid(`a source cannot be sent as ${nameOf(Codec, codec)}. Use mjpeg, h264, qoi, raw or zstd.`);
		}

		if (quality > 100) throw invalid('quality must be from 1 to 100');
		if (pixelFormat > PixelFormat.yuyv) throw invalid(`${pixelFormat} is not a pixel format`);
		await context.devices.resolve({name: source, rights});
	},

	start({fields, rights, notes, note}) {
		const {streamId, source, codec, width, height, fpsN, fpsD, pixelFormat, quality} = fields;
		const rendition = {
			codec: codec || Codec.mjpeg,
			pixelFormat,
			quality,
			width: fields.maxWidth,
			height: fields.maxHeight,
		};
		const stream = context.streams.numbered(streamId);
		const feed = stream.createFeed(rendition);
		const sender =
			isThisNode(fields, context) && fields.transportMode !== TransportMode.opaque
				? new LocalSender(context, stream, feed, fields)
				: new PeerSender(context, links, {...fields, kind: 'ingest', rendition});
		const readers = [...new Set([feed, sender.reader])];

		let deviceId = '';
		let wantedAt: number | undefined;
		const holdsDevice = (): boolean => {
			// The clock starts once the device has been opened, so that a camera which comes late is still tried.
			if (readers.some(reader => reader.wantsFrames()) || !feed.status.tracks || wantedAt === undefined)
				wantedAt = performance.now();
			// Half a second at least, for the connection to be made in.
			return performance.now() - wantedAt <= Math.max(500, context.config['capture.release_after_ms']);
		};

		const found = (resolved: ResolvedSource): void => {
			deviceId = resolved.deviceId ?? '';
			if (resolved.cameraId && !notes.camera) note({camera: resolved.cameraId});
		};

		const name = notes.camera ? `${cameraPrefix}${notes.camera}` : source;
		context.streams.capture({name, rights, mode: {codec, width, height, fpsN, fpsD}, holdsDevice, found}, readers);
		return {
			stats: () => sender.stats({from: source, deviceId}),
			async stop() {
				await Promise.all(readers.map(async reader => reader.close()));
				await sender.stop();
			},
		};
	},
});

/** Sends a stream on to a further destination, as it is. */
export const relayKind = (context: SendContext, links: Links): TaskKind<ValueOf<typeof relayLayout>> => ({
	name: 'relay',
	layout: relayLayout,
	target: formatAddress,

	check(fields) {
		checkDestination(fields);
		if (!['latest', 'complete'].includes(fields.policy)) throw invalid('the policy must be latest or complete');
		if (!['oldest', 'newest'].includes(fields.drop)) throw invalid('drop must be oldest or newest');
		if (isThisNode(fields, context)) {
			throw invalid(
				`${formatAddress(fields)} is this node itself, so the stream would loop. Relay it to another node.`,
			);
		}
	},

	start({fields, rights}) {
		const {streamId, drop, maxFrames, maxBytes} = fields;
		const limits = {drop, maxFrames: maxFrames || defaultMaxFrames, maxBytes: maxBytes || defaultMaxBytes};
		const stream = context.streams.numbered(streamId);
		const sender = new PeerSender(context, links, {
			...fields,
			kind: 'relay',
			// A peer chooses every byte of an opaque relay, and services on this machine would take them for a local user's.
			mustLeaveMachine: rights === 'peer' && fields.transportMode === TransportMode.opaque,
			policy: fields.policy === 'complete' ? limits : 'latest',
		});
		stream.attach(sender.reader);
		return {stats: () => sender.stats({from: context.streams.originOf(streamId)}), stop: async () => sender.stop()};
	},
});
