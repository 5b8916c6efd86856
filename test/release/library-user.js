// A program written against the first release's library. It prints what it saw, as JSON.
//   node library-user.js PATH-TO-INDEX.JS codec|node
const [library, part] = process.argv.slice(2);
const vconsole = await import(library);
const {encodeMessage, encodeReply, encodeRequest, createMessageReader, decodeReply, decodeRequest} = vconsole;

const format = {codec: 1, pixelFormat: 0, origin: 2, width: 64, height: 48, fpsN: 30, fpsD: 1};
const data = Buffer.from('frame');
const pad = {entity: 21, pad: 22};

/** One value for each field of any request. An encoder takes the fields that it knows. */
const fields = {
	...format,
	...{streamId: 3, deviceIndex: 4, controlId: 5, value: -6, port: 7, transportMode: 1, channel: 8, version: 1},
	...{x: -9, y: 10, scaleMode: 2, anchor: 1, noSignalFps: 11, reserved: 0, quality: 12, maxFps: 13, window: 14},
	...{maxWidth: 15, maxHeight: 16, priority: 17, maxFrames: 18, maxBytes: 19, policy: 'complete', drop: 'newest'},
	...{source: 'test:bars', host: 'box', hosts: ['a', 'b'], name: 'door', deviceId: 'test', target: '/dev/fb0'},
	...{path: '/dev/video0', mediaPath: '/dev/media0', isProxy: true, includeState: true, settled: true, enabled: true},
	mode: {width: 64, height: 48, fpsN: 30, fpsD: 1},
	route: [20],
	from: pad,
	to: {entity: 23, pad: 24},
	pad,
	format: {code: 'Y8_1X8', width: 25, height: 26},
	writes: [{id: 27, value: 28n}],
	options: [{name: 'scale', value: 'fill'}],
};

const commands = `streamOpen streamClose enumDevices enumControls getControl setControl enumMonitors startIngest
	stopIngest startDisplay stopDisplay hello getState watch subscribe unsubscribe listPeers listDevices listControls
	setControls listModes getTopology setLink setPadFormat findDevice startIngestWith startRelay stopRelay startRecord
	stopRecord listRecordings startOutput stopOutput expectStream getCredentials becomeService shutDown forgetStream`;

const media = {path: '/dev/media0', driver: 'vimc', model: 'Model', busInfo: 'platform'};
const entity = {
	id: 1,
	name: 'Sensor',
	role: 'sensor',
	path: '',
	pads: [{index: 0, isSource: true, format: fields.format}],
};
const replies = {
	streamOpen: {},
	getControl: {value: -1},
	enumMonitors: {monitors: [{x: 1, y: 2, width: 3, height: 4, name: 'HDMI-1'}]},
	setPadFormat: {format: fields.format},
	getTopology: {topology: {media, entities: [entity], links: [{from: pad, to: pad, enabled: true, immutable: false}]}},
};

const messages = {
	videoFrame: {streamId: 1, data},
	streamEvent: {streamId: 1, event: 2},
	discoveryAnnounce: {version: 1, siteId: 2, port: 3, roles: 4, name: 'box:0', nonce: 5},
	state: {flows: [], resources: []},
	change: {topic: 'controls', deviceId: 'test'},
	event: {kind: 'info', time: 1.5, text: 'text', details: [{name: 'a', value: 'b'}]},
	subscriptionFrame: {channel: 1, format, data},
	subscriptionStatus: {channel: 1, state: 'live', reason: '', sourceFormat: format},
	subscriptionAck: {channel: 1},
};

function read(bytes) {
	let message;
	const push = createMessageReader(each => (message = each));
	for (const chunk of [bytes.subarray(0, 3), bytes.subarray(3)]) push(chunk);
	return message;
}

/** A message's type and payload by offset, so that trailing fields may be added, and what it decodes to. */
function roundTrip(bytes, decode = payload => payload) {
	const {name, payload} = read(bytes);
	return {type: bytes.readUInt16LE(), payload: {...bytes.subarray(6)}, name, decoded: decode(payload)};
}

async function failure(action) {
	try {
		await action();
		return 'none';
	} catch (error) {
		return {isCommandError: error instanceof vconsole.CommandError, status: error.status};
	}
}

const mapValues = (object, change) =>
	Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

async function useCodec() {
	return {
		exports: mapValues(vconsole, value => (typeof value === 'function' ? 'function' : value)),
		requests: commands.split(/\s+/).map(name => roundTrip(encodeRequest(1, name, fields), decodeRequest)),
		replies: mapValues(replies, (reply, name) =>
			roundTrip(encodeReply(2, name, reply), each => decodeReply(name, each)),
		),
		messages: mapValues(messages, (payload, name) => roundTrip(encodeMessage(name, payload))),
		unknownCommand: typeof decodeRequest({requestId: 1, command: 0x7fff, fields: data}),
		refusal: await failure(() => decodeReply('stopIngest', {requestId: 1, status: 4, fields: Buffer.alloc(0)})),
		tooLarge: await failure(() => createMessageReader(() => {}, 4)(encodeMessage('videoFrame', messages.videoFrame))),
	};
}

async function useNode() {
	const node = await vconsole.startNode({configFile: 'node.cfg', settings: {'discovery.enabled': false}});
	async function first(subject, options) {
		for await (const frame of node.frames(subject, options)) {
			const content = options?.codec === 'raw' ? frame.data.length : frame.data.toString('hex', 0, 2);
			return {format: frame.format, isBuffer: Buffer.isBuffer(frame.data), content, isWallTime: frame.time > 1e12};
		}
	}

	const seen = {
		port: typeof node.port,
		name: (await node.run('status')).result.name,
		words: await node.run(['set-control', 'Test signal', 'contrast', '5']),
		line: await node.run('get-control test contrast'),
		failed: await failure(() => node.run('stop-ingest 1')),
		badSetting: await failure(() => vconsole.startNode({settings: {'discovery.enabled': false, 'node.nmae': 'x'}})),
	};
	await node.run('start-ingest 1 test:ball @local mjpeg 64 48');
	seen.stream = await first(1);
	seen.source = await first('test:grid', {node: `127.0.0.1:${node.port}`, width: 64, height: 64, maxFps: 10});
	for (const codec of ['qoi', 'zstd']) seen[codec] = await first(1, {codec});
	for (const pixelFormat of ['bgra', 'rgba', 'bgr', 'yuv420', 'yuyv'])
		seen[pixelFormat] = await first(1, {codec: 'raw', pixelFormat});
	seen.aborted = typeof (await first(9, {signal: AbortSignal.abort()}));
	await node.stop();
	return {...seen, afterStop: await failure(() => node.run('streams'))};
}

const seen = await (part === 'codec' ? useCodec() : useNode());
console.log(JSON.stringify(seen, (_, value) => (typeof value === 'bigint' ? `${value}n` : value)));
