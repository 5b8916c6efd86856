// Bytes spelled out from the description of the protocol, not produced by the code.
import test from 'ava';
import {hex} from '../rig/wire.js';
import {commands, decodeFailure, encodeFailure, encodeReply, encodeRequest} from '#dist/protocol/commands.js';
import {describeMessage} from '#dist/protocol/describe.js';
import {decode} from '#dist/protocol/fields.js';
import {decodeAnnouncement, decodeMessage, encodeFrameHead, encodeMessage} from '#dist/protocol/messages.js';
import {notFound} from '#dist/protocol/status.js';

const display = {streamId: 1, x: -2, y: 3, width: 1280, height: 720, scaleMode: 1, anchor: 0};
const open = {streamId: 258, codec: 8, pixelFormat: 5, origin: 1};
const ingest = {
	streamId: 1,
	codec: 1,
	width: 1280,
	height: 720,
	fpsN: 30,
	fpsD: 1,
	port: 8001,
	transportMode: 1,
	source: '/v',
	host: 'h',
};

const requests = [
	['streamOpen', open, '0c000000 0700 0100 0201 0800 0500 0100'],
	[
		'streamOpen',
		{...open, mode: {width: 640, height: 480, fpsN: 30, fpsD: 1}},
		'14000000 0700 0100 0201 0800 0500 0100 8002 e001 1e00 0100',
	],
	['streamClose', {streamId: 5}, '06000000 0700 0200 0500'],
	['enumDevices', {}, '04000000 0700 0300'],
	['enumControls', {deviceIndex: 2}, '06000000 0700 0400 0200'],
	['getControl', {deviceIndex: 1, controlId: 0x98_0900}, '0a000000 0700 0500 0100 00099800'],
	['setControl', {deviceIndex: 1, controlId: 0x98_0900, value: -64}, '0e000000 0700 0600 0100 00099800 c0ffffff'],
	['enumMonitors', {}, '04000000 0700 0700'],
	['startIngest', ingest, '19000000 0700 0800 0100 0100 0005 d002 1e00 0100 411f 0100 022f76 0168'],
	['stopIngest', {streamId: 1}, '06000000 0700 0900 0100'],
	['startDisplay', display, '10000000 0700 0a00 0100 feff 0300 0005 d002 01 00'],
	[
		'startDisplay',
		{...display, noSignalFps: 15, reserved: 0},
		'12000000 0700 0a00 0100 feff 0300 0005 d002 01 00 0f 00',
	],
	['stopDisplay', {streamId: 1}, '06000000 0700 0b00 0100'],
	['hello', {version: 1}, '06000000 0700 0001 0100'],
	[
		'setControls',
		{deviceId: 't', writes: [{id: 1, value: -2n}]},
		'19000000 0700 1201 0174 0100 0d000000 01000000 01 feffffffffffffff',
	],
];

for (const [name, request, text] of requests) {
	test(`request ${name}, ${hex(text).length + 2} bytes`, t => {
		const bytes = hex(`0200 ${text}`);
		t.deepEqual(encodeRequest(7, name, request), bytes);
		t.deepEqual(decode(commands[name].request, bytes.subarray(10)), request);
	});
}

const videoNode = {
	path: 'v',
	entityName: 'e',
	entityType: 0x1_0001,
	entityFlags: 1,
	caps: 0x400_0001,
	padFlags: 1,
	isCapture: true,
};
const devices = {
	media: [{path: 'm', driver: 'd', model: 'o', busInfo: 'b', videoNodes: [videoNode]}],
	standalone: [{path: 's', name: 'é'}],
};
const deviceBytes = '0100 016d 0164 016f 0162 01 0176 0165 01000100 01000000 01000004 01 01 0100 0173 02c3a9';
const menuControl = {id: 0x98_0918, type: 3, flags: 16, name: 'P', min: -1, max: 2, step: 1, default: 1, current: 2};

const replies = [
	['setControl', {}, ''],
	['getControl', {value: -2}, 'feffffff'],
	['enumDevices', devices, deviceBytes],
	[
		'enumDevices',
		{...devices, displays: [{index: 2, ...display}]},
		`${deviceBytes} 0100 0200 0100 feff 0300 0005 d002 01 00`,
	],
	[
		'enumControls',
		{controls: [{...menuControl, menu: [{index: 8, name: 'x', value: -3n}]}]},
		'0100 18099800 03 10000000 0150 ffffffff 02000000 01000000 01000000 02000000 01 08000000 0178 fdffffffffffffff',
	],
	[
		'enumMonitors',
		{monitors: [{x: -1, y: 2, width: 1920, height: 1080, name: 'A'}]},
		'0100 ffffffff 02000000 80070000 38040000 0141',
	],
];

for (const [name, reply, text] of replies) {
	test(`reply ${name}, ${hex(text).length} bytes`, t => {
		const bytes = encodeReply(7, name, reply);
		t.deepEqual(
			bytes,
			Buffer.concat([hex('0300'), Buffer.of(4 + hex(text).length, 0, 0, 0), hex(`0700 0000 ${text}`)]),
		);
		t.deepEqual(decode(commands[name].reply, hex(text)), reply);
	});
}

const announcement = {version: 1, siteId: 2, port: 8000, roles: 5, name: 'a:0'};
const announcementBytes = '1000 0b000000 01 0200 401f 0500 03613a30';
const others = [
	['videoFrame', {streamId: 3, data: hex('ffd8ffd9')}, '0100 06000000 0300 ffd8ffd9'],
	['streamEvent', {streamId: 3, event: 2}, '0400 03000000 0300 02'],
	['discoveryAnnounce', announcement, announcementBytes],
	['discoveryAnnounce', {...announcement, nonce: 0xdead_beef}, '1000 0f000000 01 0200 401f 0500 03613a30 efbeadde'],
];

for (const [name, payload, text] of others) {
	test(`message ${name}, ${hex(text).length} bytes`, t => {
		t.deepEqual(encodeMessage(name, payload), hex(text));
		t.deepEqual(decodeMessage(hex(text).readUInt16LE(), hex(text).subarray(6)), {name, payload});
	});
}

test("a frame's head counts the data that follows it", t => {
	t.deepEqual(encodeFrameHead('videoFrame', {streamId: 3}, 0x1_0000), hex('0100 02000100 0300'));
});

test('a failure ends after its status, but for the value of GET_CONTROL and the reason that hello earns', t => {
	t.deepEqual(encodeFailure(7, 'stopIngest', notFound('no'), false), hex('0300 04000000 0700 0400'));
	t.deepEqual(encodeFailure(7, 'getControl', notFound('no'), false), hex('0300 08000000 0700 0400 00000000'));
	t.deepEqual(encodeFailure(7, 'getControl', notFound('no'), true), hex('0300 0c000000 0700 0400 00000000 0200 6e6f'));
	t.is(decodeFailure('getControl', 4, hex('00000000 0200 6e6f')).message, 'no');
	t.regex(decodeFailure('getControl', 4, hex('')).message, /no such device, control or stream/);
});

test('a name is shortened at a character boundary, and a path that does not fit is refused', t => {
	const bytes = encodeMessage('discoveryAnnounce', {...announcement, name: 'é'.repeat(200)});
	t.is(decodeAnnouncement(bytes).name, 'é'.repeat(127));
	t.throws(() => encodeRequest(1, 'startIngest', {...ingest, source: 'x'.repeat(256)}), {message: /limit is 255/});
});

test('a number that does not fit is refused, never wrapped', t => {
	for (const streamId of [-1, 65_536, 1.5, Number.NaN]) t.throws(() => encodeRequest(1, 'stopIngest', {streamId}));
});

test('only a datagram that is exactly one announcement is taken', t => {
	const bytes = hex(announcementBytes);
	t.deepEqual(decodeAnnouncement(bytes), announcement);
	t.is(decodeAnnouncement(Buffer.concat([bytes, bytes])), undefined);
	t.is(decodeAnnouncement(hex('0000 0000 0001 0000 0000 0000 05 6c6f63616c 00 000c 0001')), undefined);
	t.is(decodeAnnouncement(hex('1000 03000000 01 0200')), undefined);
});

test('messages are described on one line', t => {
	t.is(describeMessage(1, hex('0300 ffd8ffd9')), 'VIDEO_FRAME stream_id=3 bytes=4');
	t.is(describeMessage(2, hex('0700 0900 0100')), 'CONTROL_REQUEST request_id=7 STOP_INGEST stream_id=1');
	t.is(describeMessage(3, hex('0700 0400')), 'CONTROL_RESPONSE request_id=7 NOT_FOUND bytes=0');
	t.is(describeMessage(0x77, hex('00')), 'UNKNOWN type=0x0077 bytes=1');
	t.regex(describeMessage(2, hex('0700 0900 01')), /^MALFORMED/);
});
