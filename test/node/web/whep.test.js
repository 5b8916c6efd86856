// WHEP's requests, with no browser. h264-browser.test.js plays the video.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../../rig/scratch.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {childrenOf, launch, runVconsole} from '../../rig/vconsole.js';
import {startWebNode} from './web-node.js';
import {isDistressCall} from '#dist/media/containers/rtcp-feedback.js';
import {candidatesIn, parseOffer, payloadFor} from '#dist/node/modules/web/whep/offer.js';
import {WebRtcProcess} from '#dist/node/modules/web/whep/process.js';

const h264 = (type, profile, mode = 1) =>
	`a=rtpmap:${type} H264/90000\r\na=fmtp:${type} packetization-mode=${mode};profile-level-id=${profile}\r\n`;
const offerOf = codecs => `v=0\r\nm=video 9 UDP/TLS/RTP/SAVPF 96\r\na=mid:v\r\na=recvonly\r\n${codecs}`;
const post = body => ({body, headers: {'content-type': 'application/sdp'}});
const offer = offerOf(h264(96, '42e01f'));

test("the payload type is the offer's that fits the stream's profile best", t => {
	const parsed = parseOffer(
		offerOf(h264(35, '640c1f', 0) + h264(41, 'f4001f') + h264(117, '4d001f') + h264(103, '42e01f')),
	);
	t.deepEqual(
		[66, 77, 100, 244].map(profile => payloadFor(parsed, profile).type),
		[103, 117, 117, 41],
	);
});

test('candidates leave the offer, and none that is a name is taken', t => {
	const [byAddress, byName] = ['10.77.0.9', 'a.local'].map(host => `candidate:1 1 udp 5 ${host} 9 typ host`);
	const text = `${offer}a=${byAddress}\r\na=${byName}\r\n`;
	t.is(parseOffer(text).sdp, offer);
	t.deepEqual(candidatesIn(text), [byAddress]);
});

test('a call for a key frame and heavy loss are distress, and light loss is not', t => {
	const report = (ssrc, lost) => `81c9000700000001${ssrc}${lost}${'00'.repeat(19)}`;
	const [pictureLoss, nack] = ['81ce00020000000100000007', '81cd0003000000010000000700010000'];
	const packets = [report('00000007', '05') + nack, report('00000008', 'ff'), report('00000007', '80').slice(0, 30)];
	packets.push(report('00000007', '80'), report('00000007', '00') + pictureLoss);
	t.deepEqual(
		packets.map(hex => isDistressCall(Buffer.from(hex, 'hex'), 7)),
		[false, false, false, true, true],
	);
});

test('requests follow the access rules, and those that cannot be served are told why', async t => {
	const node = await startWebNode(t, [], {
		config: '[http]\npassword = sesame\nstun_servers = 127.0.0.1:9, stun:localhost',
	});
	const options = await node.ask('/webcam/whep', {method: 'OPTIONS'});
	t.like(options, {
		status: 204,
		headers: {link: '<stun:127.0.0.1:9>; rel="ice-server", <stun:localhost>; rel="ice-server"'},
	});
	const session = `/whep/${crypto.randomUUID()}`;
	for (const [route, request, status, reason] of [
		['/whep', {...post(offer), auth: undefined}, 401, /password/],
		[session, {method: 'DELETE', auth: undefined}, 401, /password/],
		['/whep', {method: 'OPTIONS', headers: {origin: 'http://other.test'}}, 403, /http\.origins/],
		['/whep', {}, 405, /stream\.mp4/],
		['/whep', {body: offer}, 415, /application\/sdp/],
		['/whep', post('hello'), 400, /SDP offer/],
		['/whep', post(offer.padEnd(70_000)), 413, /limit/],
		['/whep', post(offer.replace('recvonly', 'sendonly')), 400, /receives no video/],
		['/whep', post(offerOf('a=rtpmap:96 VP8/90000\r\n')), 406, /no H\.264/],
		['/?width=1/whep', post(offer), 400, /^width/],
		['/source/@nobody/test:ball/whep', post(offer), 404, /nobody/],
		[session, {method: 'PATCH', body: ''}, 404, /no such session/],
		['/whep', {method: 'PATCH', body: '', headers: {'if-match': 'null'}}, 204, /^$/],
	]) {
		const reply = await node.ask(route, {auth: 'me:sesame', ...request});
		t.is(reply.status, status, `${route} ${reply.text}`);
		t.regex(reply.text, reason);
	}

	t.regex((await node.ask('/metrics', {auth: 'me:sesame'})).text, /^vconsole_http_clients 0$/m);
});

/** Prints its offer, reads the answer, and says when its data channel has been closed. */
const talkativePlayer = `
	const rtc = require('node-datachannel');
	const connection = new rtc.PeerConnection('player', {iceServers: [], bindAddress: '127.0.0.1'});
	const video = new rtc.Video('v', 'RecvOnly');
	video.addH264Codec(96);
	connection.onLocalDescription(sdp => console.log(JSON.stringify(sdp)));
	globalThis.kept = [connection.addTrack(video), connection.createDataChannel('chat')];
	kept[1].onClosed(() => console.log('closed'));
	process.stdin.on('data', answer => connection.setRemoteDescription(String(answer), 'answer'));`;

test("a player's data channel is closed, so that its messages cannot pile up, and its session goes on", async t => {
	const news = [];
	const webRtc = new WebRtcProcess(each => news.push(each));
	t.teardown(() => webRtc.stop());
	const player = launch(t, [process.execPath, '-e', talkativePlayer], {cwd: import.meta.dirname});
	await Promise.all([webRtc.ready, until('the offer', () => player.stdout.endsWith('\n'))]);
	const parsed = parseOffer(JSON.parse(player.stdout));
	const open = {offer: parsed, payload: parsed.payloads[0], stunServers: [], address: '127.0.0.1', port: 0};
	webRtc.send({session: 's', open});
	player.child.stdin.write((await until('the answer', () => news[0])).answer);
	await until('the channel to close', () => player.stdout.endsWith('closed\n'));
	webRtc.send({session: 's', frame: Buffer.from('0000000165ff', 'hex'), time: 0});
	await until('the frame to go out', () => news.some(({sent}) => sent));
	t.false(news.some(({ended}) => ended));
});

testWith('ffmpeg')('a WebRTC process that hangs is replaced', async t => {
	const node = await startWebNode(t);
	const player = launch(t, [process.execPath, '-e', talkativePlayer], {cwd: import.meta.dirname});
	await until('the offer', () => player.stdout.endsWith('\n'));
	const play = async () => node.ask('/whep?source=test:ball&width=160', post(JSON.parse(player.stdout)));
	t.like(await play(), {status: 201});
	const isWebRtc = pid => fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('whep');
	process.kill(childrenOf(node.child.pid).find(isWebRtc), 'SIGSTOP');
	t.like(await play(), {status: 503, text: 'the WebRTC process has hung\n'});
	t.like(await play(), {status: 201});
});

test('without its package, /whep and doctor say why, and the rest works', async t => {
	const [root, copy] = [path.join(import.meta.dirname, '../../..'), scratch(t)];
	for (const name of ['dist', 'package.json'])
		fs.cpSync(path.join(root, name), path.join(copy, name), {recursive: true});
	fs.mkdirSync(path.join(copy, 'node_modules'));
	for (const name of fs.readdirSync(path.join(root, 'node_modules')).filter(each => !each.includes('datachannel')))
		fs.symlinkSync(path.join(root, 'node_modules', name), path.join(copy, 'node_modules', name));
	const cli = path.join(copy, 'dist/cli.js');
	const doctor = runVconsole(t, ['doctor'], '', {cli, env: {PATH: copy}});
	const node = await startWebNode(t, [], {cli});

	const {status, text} = await node.ask('/whep', post(offer));
	t.is(status, 501);
	t.regex(text, /node-datachannel, which is not installed\. Install/);
	t.like(await node.ask('/snapshot'), {status: 200});
	t.regex((await doctor).stdout, /^note +WebRTC: node-datachannel is not installed, so \/whep is not served$/m);
});
