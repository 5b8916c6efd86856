import os from 'node:os';
import type {Duplex} from 'node:stream';
import {formatAddress} from '../../../base/address.js';
import {BackOff} from '../../../base/back-off.js';
import {reasonOf} from '../../../base/errors.js';
import {toSiteName} from '../../../base/node-name.js';
import type {Resource} from '../../../base/reconciler.js';
import type {NamedSite} from '../../../config/config.js';
import {Connection, connectionLimits} from '../../../net/connection.js';
import {dial, Locked} from '../../../net/dial.js';
import {readKey} from '../../../net/shared-key.js';
import {connectBySsh, LoginRefused} from '../../../net/ssh.js';
import {commands} from '../../../protocol/commands.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import type {Message} from '../../../protocol/messages.js';
import {RequestError, Status} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import {SiteLink} from './link/site-link.js';

export type DialerContext = Pick<NodeContext, 'config' | 'nonce' | 'access' | 'reconciler' | 'events'>;

export type DialerListener = {
	/** Gives the function that hears when the link is lost. */
	joined(link: SiteLink, nonce: number): (reason: string) => void;
	failed(): void;
};

/** Over ssh, a node may have to start first, on a slow board. */
const helloTimeoutMs = 30_000;

/** Keeps up the link of one `[site.NAME]`. */
export class Dialer {
	/** Why the link is down. Empty while it is up, and during the first try. */
	problem = '';
	readonly #backOff = new BackOff();
	readonly #resource: Resource<'disconnected' | 'connected'>;
	#connection: Connection | undefined;
	#hasMetService = false;

	constructor(
		private readonly node: DialerContext,
		readonly name: string,
		readonly site: NamedSite,
		private readonly listener: DialerListener,
	) {
		this.#resource = node.reconciler.add({
			name: `site ${name}`,
			rest: 'disconnected',
			wanted: () => 'connected',
			transitions: [
				{
					from: 'disconnected',
					to: 'connected',
					blockedBy: () => this.#backOff.blocker(),
					run: async signal => this.#connect(signal).catch((error: unknown) => this.#fail(error)),
				},
				{from: 'connected', to: 'disconnected', run: () => this.#connection?.close('the node has stopped')},
			],
		});
	}

	get way(): string {
		const {ssh, gateway} = this.site;
		return ssh ? `ssh ${ssh}` : `gateway ${formatAddress(gateway!)}`;
	}

	async close(): Promise<void> {
		await this.#resource.retire();
	}

	async #dial(signal: AbortSignal): Promise<Duplex> {
		const {ssh, program, gateway, key_file: keyFile, controlPath} = this.site;
		const errand = this.node.config.isPrivate && !this.#hasMetService ? 'visit' : 'link';
		if (ssh) return connectBySsh({ssh, program, controlPath}, signal, errand);
		return dial(
			gateway!,
			keyFile ? {key: readKey(keyFile) ?? '', clearPeers: []} : this.node.access.credentials,
			signal,
		);
	}

	async #connect(signal: AbortSignal): Promise<void> {
		const early: Message[] = [];
		let joined: {link: SiteLink; lost(reason: string): void} | undefined;
		this.#backOff.trying();
		const connection = new Connection(await this.#dial(signal), connectionLimits(this.node.config), {
			// The offers can come with the reply.
			message: message =>
				joined ? joined.link.receive(message) : message.name === 'linkOffers' && (early[0] = message),
			closed: reason => {
				if (!joined) return;
				this.problem = reason;
				joined.lost(reason);
				this.#resource.force('disconnected', reason);
			},
		});
		const abandon = (): void => connection.close('the node has stopped');
		signal.addEventListener('abort', abandon);
		try {
			signal.throwIfAborted();
			const {link, nonce} = await this.#join(connection);
			if (!connection.isOpen) throw new Error('the connection was closed');
			this.#connection = connection;
			this.problem = '';
			this.#backOff.succeeded();
			joined = {link, lost: this.listener.joined(link, nonce)};
			for (const message of early) link.receive(message);
		} catch (error) {
			abandon();
			throw error;
		} finally {
			signal.removeEventListener('abort', abandon);
		}
	}

	async #join(connection: Connection): Promise<{link: SiteLink; nonce: number}> {
		const {config, nonce} = this.node;
		const hello = await connection
			.request('hello', {version: extensionVersion, isProxy: false}, helloTimeoutMs)
			.catch((error: unknown) => {
				const isPlain = error instanceof RequestError && error.status === Status.unknownCommand;
				throw isPlain ? new Error(`${this.way} is a plain video-node. A gateway must be a vconsole node`) : error;
			});
		this.#hasMetService ||= hello.isService;
		if (hello.nonce === nonce) throw new Error(`${this.way} leads to this node itself`);
		if (!hello.features.includes(commands.joinSite.code))
			throw new Error(
				`${hello.name} runs ${hello.software}, which is too old. Upgrade vconsole there, and run: vconsole restart`,
			);
		const limits = await connection.request('joinSite', {
			...{site: config['gateway.site'] || toSiteName(os.hostname()), nonce, isConsole: Boolean(config.isPrivate)},
			...{maxKbps: this.site.max_kbps ?? 0, maxMessageBytes: config['transport.max_message_bytes']},
		});
		const maxMessageBytes = Math.min(limits.maxMessageBytes, config['transport.max_message_bytes']);
		return {link: new SiteLink(connection, {...limits, maxMessageBytes}, true), nonce: hello.nonce};
	}

	#fail(error: unknown): never {
		// Each refused login counts towards a ban. Anything else is cheap to try, and may be a gateway that is restarting.
		const isLasting = error instanceof Locked || error instanceof RequestError || /vconsole/.test(reasonOf(error));
		const cause = error instanceof LoginRefused ? 'login' : isLasting ? 'failing' : 'unreachable';
		this.#backOff.failed(reasonOf(error), cause);
		this.problem = reasonOf(error);
		this.listener.failed();
		throw error;
	}
}
