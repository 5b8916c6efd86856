import {createHash} from 'node:crypto';
import {formatAddress, type Address} from '../../../base/address.js';
import {Connection, connectionLimits} from '../../../net/connection.js';
import {dial} from '../../../net/dial.js';
import type {Offer} from '../../../protocol/sites.js';
import type {PeerInfo} from '../../../protocol/state.js';
import {RequestError} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';

export type NearContext = Pick<NodeContext, 'config' | 'nonce' | 'access' | 'peers'>;

/** The gateway's own node has no addresses. */
export type NearNode = Offer & {addresses: Address[]; isOfAnotherSite: boolean};

type Identity = {name: string; nonce?: number};

const answerMs = 2000;

/** The nodes that a gateway leads to at its own site: itself, those that it hears, and those of `discovery.peers`. */
export class NearNodes {
	/** What each configured address last answered. */
	readonly #identities = new Map<string, Identity | undefined>();

	constructor(private readonly node: NearContext) {}

	list(): NearNode[] {
		const {config, nonce, peers} = this.node;
		const own = {
			hosts: [],
			port: 0,
			name: config['node.name'],
			roles: config['node.function'],
			nonce,
			isConfigured: false,
		};
		const known = peers().flatMap((peer): PeerInfo[] => {
			if (!peer.isConfigured) return peer.far?.via.includes(nonce) ? [] : [peer];
			const identity = this.#identities.get(formatAddress({...peer, host: peer.hosts[0]!}));
			return identity ? [{...peer, ...identity}] : [];
		});
		// What a node announces says more than what it answers.
		const all = [own, ...known.sort((a, b) => Number(a.isConfigured) - Number(b.isConfigured))].map(peer =>
			this.#describe(peer),
		);
		const seen = new Set<number>();
		return all.filter(each => !seen.has(each.nonce) && seen.add(each.nonce));
	}

	/** Asks each configured address who is there. One that does not answer as a node is not led to. */
	async identify(): Promise<void> {
		await Promise.all(
			this.node.config['discovery.peers'].map(async address =>
				this.#identities.set(formatAddress(address), await this.#ask(address).catch(() => undefined)),
			),
		);
	}

	async #ask(address: Address): Promise<Identity> {
		const {config, access} = this.node;
		const connection = new Connection(await dial(address, access.credentials), connectionLimits(config), {});
		try {
			const {name, nonce} = await connection.request('identify', {}, answerMs);
			return {name, nonce};
		} catch (error) {
			if (!(error instanceof RequestError)) throw error;
			return {name: `${address.host}-${address.port}`.replaceAll(':', '-')};
		} finally {
			connection.close('that was all');
		}
	}

	#describe({hosts, port, name, roles, nonce, far}: PeerInfo): NearNode {
		const {config, nonce: ownNonce} = this.node;
		const addresses = hosts.map(host => ({host, port}));
		const address = addresses[0] ? formatAddress(addresses[0]) : '';
		return {
			...{name, roles, addresses, isOfAnotherSite: far !== undefined},
			nonce: nonce ?? createHash('sha256').update(`${ownNonce} ${address}`).digest().readUInt32LE(),
			route: {
				site: '',
				siteId: far ? 0 : config['node.site_id'],
				via: [ownNonce],
				address,
				isTwoWay: !address || config['gateway.serve'],
			},
		};
	}
}
