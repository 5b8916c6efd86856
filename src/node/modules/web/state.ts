import {setTimeout as delay} from 'node:timers/promises';
import {withoutSecrets} from '../../../base/text/sanitize.js';
import {trueSize} from '../../../media/codecs/frame-parser.js';
import type {Frame} from '../../../media/frame.js';
import {Reader} from '../../../media/reader.js';
import {asItIs, needsConversion, qualityOf} from '../../../media/rendition.js';
import type {Size} from '../../../media/size.js';
import {awaitingFirstFrame, formatOf} from '../../../media/status.js';
import {fpsOf} from '../../../protocol/formats.js';
import {parseWanted, type Wanted} from '../../core/viewers/query.js';
import {send, type Exchange} from './exchange.js';
import type {WebContext} from './web-context.js';

const countingMs = 500;
const longestWaitMs = 3000;

/** Watches a source for long enough to know its size and rate. The source then lingers, as after a snapshot. */
async function sample(
	wanted: Wanted,
	{node, pictures}: WebContext,
	signal: AbortSignal,
): Promise<{reader: Reader; size: Size | undefined; fps: number}> {
	const startedAt = performance.now();
	let size: Size | undefined;
	let [frames, firstAt, lastAt, isOver] = [0, 0, 0, false];
	const write = (frame: Frame): void => {
		size = trueSize(frame);
		lastAt = frame.dts;
		if (frames++ === 0) firstAt = lastAt;
	};

	const reader = new Reader({write, wantsNext: () => !isOver}, node.budget);
	// Counting needs no conversion. But raw pictures are too heavy to fetch from another node.
	const watched = wanted.node === undefined ? {...wanted, rendition: asItIs} : wanted;
	try {
		await pictures.attach(watched, reader);
	} catch (error) {
		void reader.close();
		throw error;
	}

	while (!isOver) {
		await delay(50);
		const waitedMs = performance.now() - startedAt;
		const isAway = Boolean(reader.status.reason) && waitedMs > countingMs;
		isOver = lastAt - firstAt >= countingMs || isAway || waitedMs > longestWaitMs || signal.aborted;
	}

	pictures.linger(watched, reader);
	return {reader, size, fps: lastAt > firstAt ? Math.round(((frames - 1) * 1000) / (lastAt - firstAt)) : 0};
}

const isSameSubject = (a: Wanted, b: Wanted): boolean =>
	a.node === b.node && a.subject === b.subject && (a.cameraNumber ?? 0) === (b.cameraNumber ?? 0);

/** Serves `/state`, with the fields that ustreamer has there. */
export async function serveState(exchange: Exchange, web: WebContext): Promise<void> {
	const wanted = parseWanted(exchange.query);
	web.admit(exchange);
	const {reader, size, fps} = await sample(wanted, web, exchange.signal);
	const {status} = reader;
	const online = status.state === 'live';
	const format = status.sourceFormat ?? formatOf(status);
	const isEncoded = !format || needsConversion(format, wanted.rendition);
	const clients = [...web.traffic.streamClients].filter(([, client]) => isSameSubject(client.wanted, wanted));
	// No client can ask for ustreamer's other kinds of part.
	const plain = {extra_headers: false, advance_headers: false, dual_final_frames: false, zero_data: false};
	const stats = clients.map(
		([id, client]) =>
			[id.toString(16), {fps: Math.round(client.reader.counts().fps), ...plain, key: client.key ?? '0'}] as const,
	);
	const result = {
		instance_id: web.node.config['node.name'],
		encoder: isEncoded ? {type: 'CPU', quality: qualityOf(wanted.rendition)} : {type: 'HW', quality: 0},
		source: {
			resolution: size ?? {width: format?.width ?? 0, height: format?.height ?? 0},
			online,
			desired_fps: format ? Math.round(fpsOf(format)) : 0,
			captured_fps: fps,
			...(online ? {} : {problem: withoutSecrets(status.reason || awaitingFirstFrame)}),
		},
		stream: {
			queued_fps: clients.length > 0 ? fps : 0,
			clients: clients.length,
			clients_stat: Object.fromEntries(stats),
		},
	};
	send(exchange.response, 200, 'application/json', `${JSON.stringify({ok: true, result})}\n`);
}
