import fs from 'node:fs';
import {formatAddress, type Address} from '../../base/address.js';
import {parseBytes, parseSize} from '../../base/text/values.js';
import {TransportMode} from '../../protocol/base-commands.js';
import {PixelFormat} from '../../protocol/formats.js';
import {defineCommand, type Command, type CommandContext} from '../command.js';
import {findNode} from '../find-node.js';
import {choice, coded, destination, format, integer, optional, source, stream, u16} from '../parameters.js';
import {addressFrom, askToSend, stopExpecting} from '../routing.js';

const mode = choice(['framed', 'opaque']);
const priority = integer('0..255', 0, 255);

async function resolve(given: Address | string, {controller, session}: CommandContext): Promise<Address> {
	return typeof given === 'string' ? addressFrom(session, await findNode(controller, given)) : given;
}

/** On the owner's own node a relative `file:` path starts from where the console runs, if the file is there. */
export function sourceFor(name: string, {session, shell, controller}: CommandContext): string {
	if (!session.isLocal || !controller.isOwner || !/^file:/i.test(name)) return name;
	const file = shell.resolveFile(name.slice('file:'.length));
	return fs.existsSync(file) ? `file:${file}` : name;
}

const startIngest = defineCommand({
	name: 'start-ingest',
	summary: 'Captures a source and sends it to a node',
	details:
		'@NODE may stand for HOST PORT. 0 means "choose". WIDTH and HEIGHT pick the capture mode; size= shrinks the picture afterwards.',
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
	},
	async run(input, context) {
		const {session, controller} = context;
		const {streamId, codec = 0, width = 0, height = 0, fpsN = 0, fpsD = 1, size} = input;
		const address = await resolve(input.destination, context);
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
		const request = {...ingest, source: sourceFor(input.source, context)};
		const extras = {
			quality: input.quality ?? 0,
			maxWidth: size?.width ?? 0,
			maxHeight: size?.height ?? 0,
			pixelFormat: input.pixels ?? 0,
			priority: input.priority ?? 0,
		};
		const ask = async (): Promise<unknown> =>
			Object.values(extras).some(Boolean)
				? session.request('startIngestWith', {...request, ...extras})
				: session.request('startIngest', request);
		await askToSend(controller, session, ingest, ask);
		return {...ingest, source: input.source};
	},
	text: ({streamId, source: name, codec, width, height, fpsN, fpsD, ...address}) => [
		`start-ingest: stream=${streamId} device=${name} dest=${formatAddress(address)} format=${codec} ${width}x${height} fps=${fpsN}/${fpsD}`,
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
		'`latest`, the default, sends only the newest frame. `complete` queues in order, up to 900 frames and 64M unless frames= and bytes= say otherwise.',
	parameters: {streamId: stream, destination, policy: optional(choice(['latest', 'complete']))},
	options: {
		frames: integer('COUNT', 1, 1_000_000),
		bytes: {name: 'SIZE', parse: (text: string) => parseBytes(text, 1024, 2 ** 31)},
		drop: choice(['oldest', 'newest']),
		priority,
		mode,
	},
	async run(input, context) {
		const {session, controller} = context;
		const {streamId, policy = 'latest', drop = 'oldest', frames: maxFrames = 0, bytes: maxBytes = 0} = input;
		if (policy === 'latest' && (maxFrames || maxBytes || input.drop))
			throw new Error('frames=, bytes= and drop= go with `complete`. `latest` holds one frame.');
		const address = await resolve(input.destination, context);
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
		await askToSend(controller, session, relay, async () => session.request('startRelay', relay));
		return relay;
	},
	text: relay => [`start-relay: stream=${relay.streamId} dest=${formatAddress(relay)} policy=${relay.policy}`, '  ok'],
});

const stopRelay = defineCommand({
	name: 'stop-relay',
	summary: 'Stops one relay output',
	parameters: {streamId: stream, destination},
	async run({streamId, destination: given}, context) {
		const {session, controller} = context;
		const relay = {streamId, ...(await resolve(given, context))};
		await session.request('stopRelay', relay);
		if (relay.port === controller.local.address.port) await stopExpecting(controller, session, streamId);
		return relay;
	},
	text: relay => [`stop-relay: stream=${relay.streamId} dest=${formatAddress(relay)}`, '  ok'],
});

/** Sending video from node to node. */
export const routeCommands: Command[] = [startIngest, stopIngest, startRelay, stopRelay];
