import {formatAddress, isLoopback} from '../base/address.js';
import {isSameBox} from '../net/box.js';
import type {PeerInfo} from '../protocol/state.js';
import type {Session} from './session.js';

/** Whether two sessions last spoke to nodes of one name on one machine. A node that tells no machine matches none. */
function isNamesake(one: Session, other: Session): boolean {
	if (one === other || !one.hello || one.hello.name !== other.hello?.name) return false;
	// A machine with no network interface has nothing to be known by, and no other machine to be taken for.
	const isAlone = ({hello, address}: Session): boolean => hello?.box === '' && isLoopback(address.host);
	return isSameBox(one.hello.box, other.hello.box) || (isAlone(one) && isAlone(other));
}

/**
 * Takes a lost session to where its node has started again. Only `hello` tells which machine a node is on, so the new
 * address is first met by a session of its own. The older session keeps its place in `peers`.
 */
export class Following {
	/** The nonces of nodes that have started again. Discovery lists each until it expires. */
	#ended = new Set<number | undefined>();
	/** The nonces of the namesakes that ran beside a session's node, and so are other nodes. */
	readonly #neighbours = new WeakMap<Session, Set<number>>();

	constructor(
		private readonly sessions: () => Session[],
		private readonly moved: () => void,
	) {}

	/** Each running node once. One that takes another's address is listed by discovery at both, for a while. */
	current(heard: PeerInfo[]): PeerInfo[] {
		const nonces = new Set(heard.map(({nonce}) => nonce));
		this.#ended = new Set([...this.#ended].filter(nonce => nonces.has(nonce)));
		const nodes = new Map<string | PeerInfo, PeerInfo>();
		for (const peer of heard.filter(({nonce}) => !this.#ended.has(nonce))) {
			const key = peer.nonce === undefined ? peer : `${peer.nonce}:${peer.port}`;
			nodes.set(key, {...peer, hosts: [...(nodes.get(key)?.hosts ?? []), ...peer.hosts]});
		}

		return [...nodes.values()];
	}

	connected(session: Session): void {
		this.#ended.delete(session.nonce);
		const live = this.sessions().filter(({status, nonce}) => status === 'live' && nonce !== session.nonce);
		for (const other of live.filter(each => isNamesake(each, session))) void this.#askIfNeighbour(session, other);
		this.reunite();
	}

	/** Moves each lost session whose node is live at another address. */
	reunite(): void {
		const sessions = this.sessions();
		const live = sessions.filter(({status, isHeard}) => status === 'live' && isHeard);
		for (const lost of sessions.filter(({status}) => status !== 'live')) {
			const successor = live.findLast(each => isNamesake(lost, each) && !this.#neighbours.get(lost)?.has(each.nonce!));
			if (!successor) continue;
			if (lost.hello!.nonce !== successor.nonce) this.#ended.add(lost.hello!.nonce);
			if (lost.nonce === successor.nonce && formatAddress(lost.address) === formatAddress(successor.address)) continue;
			lost.announced = successor.announced;
			lost.isHeard = true;
			lost.moveTo(successor.address);
			this.moved();
		}
	}

	/** A connection to an address that has gone looks live for some seconds, so only an answer shows two nodes. */
	async #askIfNeighbour(newcomer: Session, other: Session): Promise<void> {
		const [newNonce, otherNonce] = [newcomer.nonce!, other.nonce!];
		if (!(await other.request('listPeers', {}).catch(() => false))) return;
		this.#neighbours.set(other, (this.#neighbours.get(other) ?? new Set<number>()).add(newNonce));
		this.#neighbours.set(newcomer, (this.#neighbours.get(newcomer) ?? new Set<number>()).add(otherNonce));
	}
}
