import {Stream} from '../../../media/stream.js';
import {ingestFields} from '../../../protocol/base-commands.js';
import {ingestOptionFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {Codec, nameOf, PixelFormat} from '../../../protocol/formats.js';
import {invalid} from '../../../protocol/status.js';
import type {WishKind} from '../../core/tasks.js';
import {followPrefix} from '../v4l2/module.js';
import {checkDestination} from './destination.js';
import {PeerOutput} from './peer-sender.js';

const layout = struct({...ingestFields, ...ingestOptionFields});
const sendableCodecs: number[] = [Codec.mjpeg, Codec.h264, Codec.qoi, Codec.raw, Codec.zstd];

/** Captures a source and sends it to a destination. It also feeds the stream of that id on its own node. */
export const ingestWish: WishKind<ValueOf<typeof layout>> = {
	name: 'ingest',
	layout,

	async check(fields, rights, node) {
		const {codec, quality, pixelFormat, source} = fields;
		checkDestination(fields);
		if (codec && !sendableCodecs.includes(codec)) {
			throw invalid(`a source cannot be sent as ${nameOf(Codec, codec)}. Use mjpeg, h264, qoi, raw or zstd.`);
		}

		if (quality > 100) throw invalid('quality must be from 1 to 100');
		if (pixelFormat > PixelFormat.yuyv) throw invalid(`${pixelFormat} is not a pixel format`);
		await node.captures.check({name: source, rights});
	},

	start({fields, rights, notes, note}, node) {
		const {streamId, source, codec, width, height, fpsN, fpsD} = fields;
		const feed = new Stream();
		const stopFeeding = node.hub.feedLocally(streamId, feed);
		const peer = new PeerOutput(node, {...fields, kind: 'ingest'});
		feed.attach(peer);

		let deviceId = '';
		let wantedAt: number | undefined;
		const holdsDevice = (): boolean => {
			// The clock starts once the device has been opened, so that a camera which comes late is still tried.
			if (feed.wantsFrames() || !feed.status.format || wantedAt === undefined) wantedAt = performance.now();
			// Half a second at least, for the connection to be made in.
			return performance.now() - wantedAt <= Math.max(500, node.config['capture.release_after_ms']);
		};

		const untap = node.captures.tap(
			{
				name: notes.camera ? `${followPrefix}${notes.camera}` : source,
				rights,
				mode: {codec, width, height, fpsN, fpsD},
				rendition: {
					codec: codec || Codec.mjpeg,
					pixelFormat: fields.pixelFormat || undefined,
					quality: fields.quality || undefined,
					width: fields.maxWidth,
					height: fields.maxHeight,
				},
				holdsDevice,
				found(handle) {
					deviceId = handle.deviceId ?? '';
					if (handle.isCamera && !notes.camera) note({camera: deviceId});
				},
			},
			feed,
		);

		return {
			report: () => peer.report({from: source, deviceId}),
			async stop() {
				await untap();
				stopFeeding();
				await peer.stop();
			},
		};
	},
};
