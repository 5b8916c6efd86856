// The two ways in which RTP reaches a player.
import dgram from 'node:dgram';
import {once} from 'node:events';
import net from 'node:net';
import {setTimeout as delay} from 'node:timers/promises';
import {plainHost} from '../../../base/address.js';
import {errorCode} from '../../../base/errors.js';
import {prefixBytes, type Packets} from '../../../media/containers/rtp.js';
import {Frame} from '../../../media/frame.js';
import type {Reader} from '../../../media/reader.js';
import {soundPriority, SoundReader} from '../../../media/sound/reader.js';
import {FramePipe} from '../../../net/frame-pipe.js';
import {Refusal} from '../../core/viewers/refusal.js';

export type Transport = {
	readonly name: 'TCP' | 'UDP';
	/** The Transport header that confirms it. */
	readonly header: string;
	/** The interleaved channels of RTP and RTCP. */
	readonly channels: Pair;
	isReady(): boolean;
	/** As a sink's `write`. The packets are borrowed. */
	send(packets: Packets, frame: Frame): Promise<boolean> | void;
	sendReport(report: Buffer): void;
	close(): void;
};

type Pair = [rtp: number, rtcp: number];
export type TransportChoice = {channels: Pair} | {ports: Pair};

/** The first offer in a Transport header that can be served. A `destination` is ignored: video goes only to who asks. */
export function chooseTransport(header: string, usualChannels: Pair = [0, 1]): TransportChoice {
	for (const offer of header.toLowerCase().split(',')) {
		const [protocol, ...parameters] = offer.split(';').map(part => part.trim());
		if (parameters.some(each => /^(multicast|mode="?(record|receive)"?)$/.test(each))) continue;
		const pair = (name: string): Pair | undefined => {
			const [, first, second] =
				/=(\d+)(?:-(\d+))?$/.exec(parameters.find(each => each.startsWith(`${name}=`)) ?? '') ?? [];
			return first === undefined ? undefined : [Number(first), Number(second ?? Number(first) + 1)];
		};

		const [channels = usualChannels, ports] = [pair('interleaved'), pair('client_port')];
		if (protocol === 'rtp/avp/tcp' && channels.every(channel => channel <= 0xff)) return {channels};
		const isUdp = protocol === 'rtp/avp' || protocol === 'rtp/avp/udp';
		if (isUdp && ports?.every(port => port >= 1024 && port <= 0xffff)) return {ports};
	}

	throw new Refusal(461, 'ask for RTP/AVP/TCP, or for unicast RTP/AVP with a client_port from 1024 up.');
}

/** @param heard Called for each datagram from the player. */
export async function openTransport(
	choice: TransportChoice,
	socket: net.Socket,
	reader: Reader,
	heard: (datagram: Buffer) => void,
): Promise<Transport> {
	if ('channels' in choice) return interleaved(choice.channels, socket, reader);
	const [local, remote] = [plainHost(socket.localAddress), plainHost(socket.remoteAddress)];
	const sockets = await bindPair(local);
	try {
		// A connected socket hears only the player.
		for (const [place, each] of sockets.entries()) {
			each.connect(choice.ports[place]!, remote);
			await once(each, 'connect');
			// A player that is not listening yet causes errors, and the time-out deals with a player that has gone.
			each.on('message', heard).on('error', () => {});
		}
	} catch (error) {
		for (const each of sockets) each.close();
		throw error;
	}

	return new UdpTransport(sockets, choice.ports, reader);
}

/** Sound and video share their connection's pipe. */
const pipes = new WeakMap<net.Socket, FramePipe>();

function interleaved(channels: Pair, socket: net.Socket, reader: Reader): Transport {
	const pipe = pipes.get(socket) ?? new FramePipe(socket);
	pipes.set(socket, pipe);
	pipe.add(reader, reader instanceof SoundReader ? soundPriority : 0);
	return {
		name: 'TCP',
		header: `RTP/AVP/TCP;unicast;interleaved=${channels.join('-')}`,
		channels,
		isReady: () => pipe.isFree(),
		send: ({data}, {track, pts}) => pipe.send(reader, new Frame(data, track, {pts, isBorrowed: true}), [data]),
		sendReport: report => void (socket.writable && socket.write(report)),
		close: () => pipe.remove(reader),
	};
}

type SocketPair = [rtp: dgram.Socket, rtcp: dgram.Socket];

async function bind(address: string, port: number): Promise<dgram.Socket> {
	const socket = dgram.createSocket(net.isIPv6(address) ? 'udp6' : 'udp4');
	try {
		await once(socket.bind(port, address), 'listening');
		return socket;
	} catch (error) {
		socket.close();
		throw error;
	}
}

/** RTP takes an even port, and RTCP the next. */
async function bindPair(address: string): Promise<SocketPair> {
	for (let triesLeft = 20; ; triesLeft--) {
		const first = await bind(address, 0);
		const {port} = first.address();
		try {
			const second = await bind(address, port ^ 1);
			return port % 2 ? [second, first] : [first, second];
		} catch (error) {
			first.close();
			if (errorCode(error) !== 'EADDRINUSE' || triesLeft === 0) throw error;
		}
	}
}

/** A player's socket holds about 90 packets by default, and a key frame can have hundreds. This pace is 88 Mbit/s. */
const burstPackets = 32;
const burstGapMs = 4;
/** Frames that have waited, as a replayed GOP has, go out at most this many times faster than they were captured. */
const catchUpSpeed = 4;
const longestCatchUpGapMs = 20;

class UdpTransport implements Transport {
	readonly name = 'UDP';
	readonly header: string;
	readonly channels: Pair = [0, 1];
	#lastDts = -Infinity;
	#isClosed = false;

	constructor(
		private readonly sockets: SocketPair,
		playerPorts: Pair,
		private readonly reader: Reader,
	) {
		const ownPorts = sockets.map(each => each.address().port);
		this.header = `RTP/AVP;unicast;client_port=${playerPorts.join('-')};server_port=${ownPorts.join('-')}`;
	}

	isReady(): boolean {
		return true;
	}

	send({data, starts}: Packets, {dts}: Frame): Promise<boolean> | void {
		const packets = {data: Buffer.from(data), starts};
		const stepMs = this.reader.queue.length > 0 ? Math.max(0, dts - this.#lastDts) : 0;
		const gapMs = Math.min(stepMs / catchUpSpeed, longestCatchUpGapMs);
		this.#lastDts = dts;
		this.#sendBurst(packets, 0);
		if (this.reader instanceof SoundReader) return;
		if (gapMs > 0 || starts.length - 1 > burstPackets || this.#isBackedUp()) return this.#sendRest(packets, gapMs);
	}

	sendReport(report: Buffer): void {
		this.sockets[1].send(report.subarray(prefixBytes));
	}

	close(): void {
		this.#isClosed = true;
		for (const each of this.sockets) each.close();
	}

	/** Datagrams wait in Node while this machine's own link is full. Frames must wait in the reader instead. */
	#isBackedUp(): boolean {
		return !this.#isClosed && this.sockets[0].getSendQueueCount() > 0;
	}

	async #sendRest(packets: Packets, gapMs: number): Promise<boolean> {
		for (let from = burstPackets; from < packets.starts.length - 1; from += burstPackets) {
			await delay(burstGapMs);
			if (this.#isClosed) return false;
			this.#sendBurst(packets, from);
		}

		do await delay(gapMs || burstGapMs);
		while (this.#isBackedUp());
		return true;
	}

	#sendBurst({data, starts}: Packets, from: number): void {
		const end = Math.min(from + burstPackets, starts.length - 1);
		for (let place = from; place < end; place++)
			this.sockets[0].send(data.subarray(starts[place]! + prefixBytes, starts[place + 1]));
	}
}
