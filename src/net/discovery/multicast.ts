import dgram from 'node:dgram';
import net from 'node:net';
import {interfaceAddresses} from '../../base/address.js';
import {reasonOf} from '../../base/errors.js';

export const discoveryGroup = '224.0.0.251';
export const discoveryPort = 5353;

export type MulticastListener = {
	/** `isAnswer` is set for what came to one of this node's own sockets. */
	datagram(bytes: Buffer, from: dgram.RemoteInfo, isAnswer: boolean): void;
	/** An interface can now be sent on. */
	joined(send: (bytes: Buffer) => void): void;
	warn(text: string): void;
};

type Member = {socket: dgram.Socket; address: string; subnets: net.BlockList; isBound: boolean; hasJoined: boolean};

/**
 * The discovery group on every interface. Unicast to the shared port reaches only the socket that bound it last, so
 * each interface sends from a socket of its own, where the answers then arrive.
 */
export class Multicast {
	readonly #shared = dgram.createSocket({type: 'udp4', reuseAddr: true});
	readonly #members = new Map<string, Member>();
	#isListening = false;

	constructor(
		private readonly chosenInterfaces: string[],
		private readonly listener: MulticastListener,
	) {}

	async start(): Promise<void> {
		this.#shared.on('message', (bytes, from) => {
			// The kernel delivers a group that any program has joined, on any interface.
			if (this.chosenInterfaces.length === 0 || this.#memberFor(from.address))
				this.listener.datagram(bytes, from, false);
		});
		this.#isListening = await new Promise(resolve => {
			this.#shared.on('error', error => {
				this.listener.warn(
					`cannot listen for peers on UDP port ${discoveryPort}: ${reasonOf(error)}. Name them with --peer.`,
				);
				resolve(false);
			});
			this.#shared.bind(discoveryPort, () => resolve(true));
		});
		this.followInterfaces();
		for (const name of this.chosenInterfaces.filter(chosen => !this.#members.has(chosen))) {
			this.listener.warn(`interface ${name} is not up or has no IPv4 address. It is used as soon as it has one.`);
		}
	}

	/** Joins interfaces that have come up, and leaves those that have gone. */
	followInterfaces(): void {
		const usable = interfaceAddresses().filter(
			({name, family}) =>
				family === 'IPv4' && (this.chosenInterfaces.length === 0 || this.chosenInterfaces.includes(name)),
		);
		for (const [name, member] of this.#members) {
			if (!usable.some(each => each.name === name && each.address === member.address)) this.#leave(name, member);
		}

		for (const {name, address} of usable) {
			if (this.#members.has(name)) continue;
			const cidrs = usable.filter(each => each.name === name).map(each => each.cidr ?? `${each.address}/32`);
			this.#join(name, address, cidrs);
		}
	}

	sendToAll(bytes: Buffer): void {
		for (const member of this.#members.values()) send(member, bytes, discoveryGroup, discoveryPort);
	}

	answer(bytes: Buffer, {address, port}: dgram.RemoteInfo): void {
		const member = this.#memberFor(address) ?? [...this.#members.values()].findLast(({isBound}) => isBound);
		if (member && port > 0) send(member, bytes, address, port);
	}

	close(): void {
		for (const [name, member] of this.#members) this.#leave(name, member);
		this.#shared.close();
	}

	#memberFor(host: string): Member | undefined {
		return [...this.#members.values()].find(({subnets}) => subnets.check(host));
	}

	#join(name: string, address: string, cidrs: string[]): void {
		const socket = dgram.createSocket('udp4');
		const member = {socket, address, subnets: new net.BlockList(), isBound: false, hasJoined: false};
		for (const [network, bits] of cidrs.map(cidr => cidr.split('/'))) member.subnets.addSubnet(network!, Number(bits));
		this.#members.set(name, member);
		const warn = (error: unknown): void => this.listener.warn(`no discovery on ${name}: ${reasonOf(error)}`);
		try {
			if (this.#isListening) this.#shared.addMembership(discoveryGroup, address);
			member.hasJoined = this.#isListening;
		} catch (error) {
			warn(error);
		}

		socket.on('error', warn);
		socket.on('message', (bytes, from) => this.listener.datagram(bytes, from, true));
		socket.bind(0, address, () => {
			try {
				socket.setMulticastInterface(address);
				member.isBound = true;
				this.listener.joined(bytes => send(member, bytes, discoveryGroup, discoveryPort));
			} catch (error) {
				warn(error);
			}
		});
	}

	#leave(name: string, member: Member): void {
		this.#members.delete(name);
		member.isBound = false;
		member.socket.close();
		try {
			if (member.hasJoined) this.#shared.dropMembership(discoveryGroup, member.address);
		} catch {
			// The membership went with the interface.
		}
	}
}

function send(member: Member, bytes: Buffer, host: string, port: number): void {
	// A send that fails is made good by the next announcement.
	if (member.isBound) member.socket.send(bytes, port, host, () => {});
}
