import {formatAddress, parseAddress, type Address} from '../../base/address.js';
import {isCalled} from '../../base/node-name.js';
import {parseBytes, parseCaptureMode, parseFourcc, parseSize} from '../../base/text/values.js';
import {TransportMode} from '../../protocol/base-commands.js';
import type {NodeIdentity} from '../../protocol/extension-commands.js';
import {bitrateRange, PixelFormat, sourceCodec} from '../../protocol/formats.js';
import {defineCommand, type Command, type CommandContext} from '../command.js';
import {
	audio,
	choice,
	coded,
	destination,
	format,
	integer,
	optional,
	source,
	spool,
	stream,
	u16,
} from '../parameters.js';
import {askToSend, destinationFor, stopExpecting} from '../routing.js';
import {checkKnowSound, fetchRemarks, locate, wordingFor} from '../sources.js';

const mode = choice(['framed', 'opaque']);
const priority = integer('0..255', 0, 255);

/** The reader of an opaque stream is no node, so it has no name to follow. */
async function resolve(
	given: Address | string,
	{controller, session}: CommandContext,
	transport = 'framed',
): Promise<Address & {node?: NodeIdentity}> {
	if (typeof given !== 'string') return given;
	const {node, ...address} = await destinationFor(controller, session, given);
	return node && transport === 'framed' ? {...address, node} : address;
}

const startIngest = defineCommand({
	name: 'start-ingest',
	summary: 'Captures a source and sends it to a node',
	details:
		'@NODE may stand for HOST PORT, and the route then follows that node. 0 means "choose". WIDTH and HEIGHT, or capture=, pick the capture mode, and fourcc= the camera\'s pixel format; size= shrinks the picture afterwards. The FORMAT `copy` keeps the source\'s own codec, and bitrate= caps `h264`. audio= adds sound.',
	parameters: {
		streamId: stream,
		source,
		destination,
		codec: optional(format),
		width: optional(u16('WIDTH')),
		height: optional(u16('HEIGHT')),
		fpsN: optional(u16('FPS_N')),
		fpsD: optional(u16('FPS_D')),
	},
	options: {
		mode,
		quality: integer('1..100', 1, 100),
		size: {name: 'WxH', parse: parseSize},
		pixels: coded('bgra|rgba|bgr|yuv420|yuyv', PixelFormat),
		priority,
		capture: {name: 'WxH[@FPS]', parse: parseCaptureMode},
		fourcc: {name: 'CODE', parse: parseFourcc},
		bitrate: integer('KBPS', ...bitrateRange),
		audio,
	},
	async run(input, context) {
		const {session} = context;
		const {streamId, codec = 0, size, fourcc, bitrate} = input;
		if (input.capture && (input.width || input.height || input.fpsN))
			throw new Error('capture= takes the place of WIDTH, HEIGHT and FPS_N. Give one or the other.');
		const {width = 0, height = 0, fpsN = 0, fpsD = 1} = input.capture ?? input;
		const isCoded = codec === sourceCodec || bitrate !== undefined;
		if (fourcc || isCoded) await session.ready();
		if (isCoded && !session.supports('startIngestCoded'))
			throw new Error(`${session.name} knows neither copy nor bitrate=. Leave that out, or upgrade its vconsole.`);
		if (fourcc && !session.supports('startIngestFull'))
			throw new Error(`${session.name} cannot choose a pixel format. Leave out fourcc=, or upgrade its vconsole.`);
		const {node, ...address} = await resolve(input.destination, context, input.mode);
		const ingest = {
			streamId,
			...address,
			codec,
			width,
			height,
			fpsN,
			fpsD,
			transportMode: TransportMode[input.mode ?? 'framed'],
		};
		const located = await locate(input.source, context);
		if (input.audio) await checkKnowSound(session, located.owner);
		const request = {...ingest, source: await wordingFor(located, session, context)};
		const extras = {
			quality: input.quality ?? 0,
			maxWidth: size?.width ?? 0,
			maxHeight: size?.height ?? 0,
			pixelFormat: input.pixels ?? 0,
			priority: input.priority ?? 0,
			node,
		};
		const ask = async (): Promise<unknown> => {
			if (input.audio)
				return session.request('startIngestSound', {...request, ...extras, fourcc, bitrate, audio: input.audio});
			if (isCoded) return session.request('startIngestCoded', {...request, ...extras, fourcc, bitrate});
			if (fourcc) return session.request('startIngestFull', {...request, ...extras, fourcc});
			return Object.values(extras).some(Boolean)
				? session.request('startIngestWith', {...request, ...extras})
				: session.request('startIngest', request);
		};

		await askToSend(context, ingest, ask);
		await fetchRemarks(streamId, context);
		return {...ingest, source: input.source};
	},
	text: ({streamId, source: name, codec, width, height, fpsN, fpsD, ...address}) => [
		`start-ingest: stream=${streamId} device=${name} dest=${formatAddress(address)} format=${codec === sourceCodec ? 'copy' : codec} ${width}x${height} fps=${fpsN}/${fpsD}`,
		'  ok',
	],
});

const stopIngest = defineCommand({
	name: 'stop-ingest',
	summary: 'Stops an ingest',
	parameters: {streamId: stream},
	async run({streamId}, {session, controller}) {
		await session.request('stopIngest', {streamId});
		await stopExpecting(controller, session, streamId);
		return {streamId};
	},
	text: ({streamId}) => [`stop-ingest: stream=${streamId}`, '  ok'],
});

const startRelay = defineCommand({
	name: 'start-relay',
	summary: 'Sends a stream on to a further node',
	details:
		'`latest`, the default, sends only the newest frame. `complete` queues in order, up to 900 frames and 64M unless frames= and bytes= say otherwise, and keeps each frame until the receiver has it safe. spool= queues on disk.',
	parameters: {streamId: stream, destination, policy: optional(choice(['latest', 'complete']))},
	options: {
		frames: integer('COUNT', 1, 1_000_000),
		bytes: {name: 'SIZE', parse: (text: string) => parseBytes(text, 1024, 2 ** 31)},
		drop: choice(['oldest', 'newest']),
		spool,
		priority,
		mode,
	},
	async run(input, context) {
		const {session} = context;
		const {streamId, policy = 'latest', drop = 'oldest', frames: maxFrames = 0, bytes: maxBytes = 0} = input;
		if (policy === 'latest' && (maxFrames || maxBytes || input.drop))
			throw new Error('frames=, bytes= and drop= go with `complete`. `latest` holds one frame.');
		if (input.spool && policy === 'latest') throw new Error('spool= goes with `complete`. `latest` holds one frame.');
		const {node, ...address} = await resolve(input.destination, context, input.mode);
		if (input.spool) await session.ready();
		if (input.spool && !session.supports('startPull'))
			throw new Error(`${session.name} cannot spool. Upgrade its vconsole.`);
		const relay = {
			streamId,
			...address,
			policy,
			drop,
			maxFrames,
			maxBytes,
			priority: input.priority ?? 0,
			transportMode: TransportMode[input.mode ?? 'framed'],
		};
		const spoolBytes = input.spool ?? 0;
		await askToSend(context, relay, async () => session.request('startRelay', {...relay, spoolBytes, node}));
		await fetchRemarks(streamId, context);
		return {...relay, spoolBytes};
	},
	text: relay => [`start-relay: stream=${relay.streamId} dest=${formatAddress(relay)} policy=${relay.policy}`, '  ok'],
});

/** A relay to a node that is away is known only to the node that sends. */
async function awayNode(
	streamId: number,
	word: Address | string,
	{session}: CommandContext,
	error: unknown,
): Promise<Address & {node?: undefined}> {
	const {flows} = await session.request('getState', {});
	const [only, other] = flows.filter(
		stats =>
			stats.streamId === streamId &&
			stats.kind === 'relay' &&
			typeof word === 'string' &&
			isCalled(stats.toNode ?? '', word),
	);
	if (!only || other) throw error;
	return parseAddress(only.to);
}

const stopRelay = defineCommand({
	name: 'stop-relay',
	summary: 'Stops one relay output',
	parameters: {streamId: stream, destination},
	async run({streamId, destination: given}, context) {
		const {session, controller} = context;
		const {node, ...address} = await resolve(given, context).catch(async (error: unknown) =>
			awayNode(streamId, given, context, error),
		);
		const relay = {streamId, ...address};
		await session.request('stopRelay', {...relay, node});
		if (relay.port === controller.local.address.port) await stopExpecting(controller, session, streamId);
		return relay;
	},
	text: relay => [`stop-relay: stream=${relay.streamId} dest=${formatAddress(relay)}`, '  ok'],
});

const stopPull = defineCommand({
	name: 'stop-pull',
	summary: "Drops the queue that a node keeps for another node's recording",
	details: 'It is for a recording whose node has gone for good. A node that is still recording asks again.',
	parameters: {streamId: stream},
	async run({streamId}, {session}) {
		await session.request('stopPull', {streamId, queueId: '', box: ''});
		return {streamId};
	},
	text: ({streamId}) => [`stop-pull: stream=${streamId}`, '  ok'],
});

/** Sending video from node to node. */
export const routeCommands: Command[] = [startIngest, stopIngest, startRelay, stopRelay, stopPull];
