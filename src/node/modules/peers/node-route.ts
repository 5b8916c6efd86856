import {formatAddress, type Address} from '../../../base/address.js';
import {reasonOf} from '../../../base/errors.js';
import {isCalled, isPeerCalled, isSameName} from '../../../base/node-name.js';
import {isOtherBox, isSameBox} from '../../../net/box.js';
import type {Lifetime} from '../../../protocol/extension-commands.js';
import {checkLinkTo} from '../../../protocol/sites.js';
import type {PeerInfo} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Notes} from '../../core/task.js';

/** The node that a route leads to. Whatever is unknown is empty, and is learned from the first node that answers. */
export type NodeRef = {
	name: string;
	box: string;
	/** Where the node last answered. */
	address?: Address;
	/** Whether the node has been seen to keep its state. */
	isLasting?: boolean;
	/** While the name is unknown: the name, or a part of it, as someone typed it. */
	word?: string;
};

/** What a task stores of the node that it has reached. */
export const notesOf = ({name, box, address, isLasting}: NodeRef): Notes => ({
	node: name,
	box,
	address: formatAddress(address!),
	...(isLasting && {isLasting: 1}),
});

/** A connection that a route has made. */
export type Contact = {
	/** Absent if the node was not asked who it is, or cannot say. */
	identity?: {name: string; box?: string; nonce: number; lifetime?: Lifetime};
	/** Resolves to whether the node still answers. */
	ping(): Promise<boolean>;
	close(): void;
};

/** The node that answered is not the one that the route was made for. */
export class OtherNode extends Error {}

const isAt = ({hosts, port}: PeerInfo, address: Address | undefined): boolean =>
	port === address?.port && hosts.includes(address.host);

/** A plain video-node announces no nonce. */
const runOf = ({nonce, hosts, port}: PeerInfo): string => String(nonce ?? `${hosts[0]}:${port}`);

/** Finds a node by its name at each dial, wherever it has moved, and never settles for another of the same name. */
export class NodeRoute {
	#contact: Contact | undefined;
	/** Nodes of this name that were heard while ours still answered. It is all that tells apart two with no `box`. */
	readonly #twins = new Set<string>();
	/** The runs that were ours, which stay in the peer table for a while after a restart. */
	readonly #ours = new Set<string>();

	constructor(
		public ref: NodeRef,
		private readonly node: Pick<NodeContext, 'peers' | 'sites' | 'events'>,
	) {
		node.events.on('peers', this.#lookForTwins);
	}

	get name(): string {
		const {name, word, address} = this.ref;
		return name || word || formatAddress(address!);
	}

	/** Tries each address at which the node may be, and gives the first connection that reaches it. */
	async dial<T extends Contact>(
		connect: (address: Address, canIdentify: boolean) => Promise<T>,
		signal: AbortSignal,
	): Promise<T> {
		const failures: unknown[] = [];
		this.#contact = undefined;
		for (const address of this.#addresses()) {
			signal.throwIfAborted();
			try {
				const isVconsole = this.#heard().some(peer => isAt(peer, address) && peer.nonce !== undefined);
				return this.#accept(
					await connect(address, this.ref.box !== '' || (isVconsole && this.#isMove(address))),
					address,
				);
			} catch (error) {
				failures.push(error);
			}
		}

		checkLinkTo(this.name, this.node.sites());
		const [twin] = this.#heard().filter(peer => this.#twins.has(runOf(peer)));
		const failure =
			failures.find(each => each instanceof OtherNode) ?? (twin && this.#otherBox({...twin, host: twin.hosts[0]!}));
		throw (failure ?? failures[0] ?? new Error(`no node called ${this.name} is heard`)) as Error;
	}

	close(): void {
		this.node.events.off('peers', this.#lookForTwins);
	}

	#isMove(address: Address): boolean {
		return this.ref.address !== undefined && formatAddress(this.ref.address) !== formatAddress(address);
	}

	#heard(): PeerInfo[] {
		const {name, word} = this.ref;
		const isMeant = (peer: PeerInfo): boolean =>
			name ? isSameName(peer.name, name) : word !== undefined && isPeerCalled(peer, word);
		return this.node.peers().filter(peer => !peer.isConfigured && isMeant(peer));
	}

	#addresses(): Address[] {
		const {address: last, box, name, word} = this.ref;
		const peers = this.node.peers();
		const heard = this.#heard().filter(peer => !this.#twins.has(runOf(peer)));
		const addressesOf = ({hosts, port}: PeerInfo): Address[] => hosts.map(host => ({host, port}));
		if (!name && !last && new Set(heard.map(runOf)).size > 1) {
			const places = heard.map(peer => `${peer.name} at ${formatAddress(addressesOf(peer)[0]!)}`);
			throw new Error(`"${word}" could be ${places.join(' or ')}. Use the address.`);
		}

		// A node that will say who it is can be tried anywhere. Another must not be sent to where someone else is heard.
		const willIdentify = box !== '' || !name;
		const isTaken =
			!willIdentify && peers.some(peer => !peer.isConfigured && isAt(peer, last) && !heard.includes(peer));
		const isLastHeard = heard.some(peer => isAt(peer, last));
		const all = [
			...(last && isLastHeard ? [last] : []),
			...heard.flatMap(addressesOf),
			...(last && !isTaken ? [last] : []),
			...(willIdentify && (name || word) ? peers.filter(peer => peer.isConfigured).flatMap(addressesOf) : []),
		];
		return [...new Map(all.map(address => [formatAddress(address), address])).values()];
	}

	#accept<T extends Contact>(contact: T, address: Address): T {
		const {identity} = contact;
		try {
			this.#check(identity, address);
		} catch (error) {
			contact.close();
			throw error;
		}

		const {name, box, address: before} = this.ref;
		const hasMoved = this.#isMove(address);
		const isLasting = this.ref.isLasting || identity?.lifetime === 'lasting';
		this.ref = {name: identity?.name ?? name, box: box || (identity?.box ?? ''), address, isLasting};
		if (before && hasMoved) {
			const text = `${this.name} has moved from ${formatAddress(before)} to ${formatAddress(address)}`;
			if (box) this.node.events.publish('info', text);
			else this.node.events.warn(`${text}. That node cannot show that it is the same box.`);
		}

		if (name && name !== this.ref.name)
			this.node.events.warn(`${name} is now called ${this.ref.name}, and its routes follow it`);
		this.#contact = contact;
		this.#lookForTwins();
		return contact;
	}

	#check(identity: Contact['identity'], address: Address): void {
		const {name, box, word} = this.ref;
		const place = formatAddress(address);
		if (!identity && box) throw new Error(`${place} does not say that it is ${name}`);
		if (!identity) return;
		const isHeard = this.#heard().some(peer => peer.name === identity.name);
		const isNamed = name
			? isSameName(identity.name, name)
			: word === undefined || isHeard || isCalled(identity.name, word);
		// The same box, on the same port, has only been given another name.
		const isRenamed = isSameBox(box, identity.box) && address.port === this.ref.address?.port;
		if (!isNamed && !isRenamed) throw new OtherNode(`${this.name} is not heard, and ${place} is ${identity.name}`);
		if (isOtherBox(box, identity.box) || this.#twins.has(String(identity.nonce))) throw this.#otherBox(address);
		// A console or a script takes the name of a service that is down, and would get video that is not for it.
		const {lifetime = 'lasting', nonce} = identity;
		const isStandIn = lifetime === 'script' || (this.ref.isLasting && lifetime !== 'lasting');
		if (isStandIn && name && this.#isMove(address) && !this.#ours.has(String(nonce))) {
			const what = lifetime === 'script' ? "a script's own node" : 'not the service';
			throw new OtherNode(
				`${name} is away, and the ${name} at ${place} is ${what}. To use that node, give the start command again.`,
			);
		}
	}

	#otherBox(address: Address): OtherNode {
		return new OtherNode(
			`${this.name} is away, and the ${this.name} at ${formatAddress(address)} is another box. To use that box, give the start command again.`,
		);
	}

	readonly #lookForTwins = (): void => {
		const contact = this.#contact;
		if (!contact) return;
		const heard = this.#heard();
		const isOurs = (peer: PeerInfo): boolean =>
			contact.identity ? peer.nonce === contact.identity.nonce : isAt(peer, this.ref.address);
		for (const peer of heard.filter(isOurs)) this.#ours.add(runOf(peer));
		const others = heard.map(runOf).filter(run => !this.#ours.has(run) && !this.#twins.has(run));
		if (others.length === 0) return;
		void contact.ping().then(isAlive => isAlive && others.forEach(run => this.#twins.add(run)));
	};
}

/** A failure to reach a node, with the node's name if the reason has only an address. */
export function withNodeName(name: string, error: unknown): string {
	const reason = reasonOf(error);
	return reason.includes(name) ? reason : `${name}: ${reason}`;
}
