import {formatAddress, toAddress, type Address} from '../../../../base/address.js';
import {toNodeAddress, toStreamId} from '../../../../base/node-name.js';
import {Reconciler} from '../../../../base/reconciler.js';
import type {Session} from '../../../../controller/session.js';
import type {Rights} from '../../../../net/access.js';
import {connectionLimits} from '../../../../net/connection.js';
import {dial, Locked} from '../../../../net/dial.js';
import {ambiguousDevice, cameraPrefix, isVideoSource, matchDevices} from '../../../../protocol/devices.js';
import type {NodeContext} from '../../../core/module.js';
import type {Memory, Notes} from '../../../core/task.js';
import {NodeRoute, notesOf, OtherNode, withNodeName, type Contact, type NodeRef} from '../node-route.js';

export type FarNodeContext = Pick<NodeContext, 'config' | 'access' | 'peers' | 'sites' | 'events'>;

function refOf(word: string, {node, box = '', address, isLasting}: Notes): NodeRef {
	if (node)
		return {name: String(node), box: String(box), address: toAddress(String(address)), isLasting: Boolean(isLasting)};
	const typed = toNodeAddress(word);
	return {name: '', box: '', ...(typed ? {address: typed} : {word})};
}

/** The node in `@NODE/SOURCE`. The first that answers is noted, and from then on no other will do. */
export class FarNode {
	/** Whether the last try failed on a key. */
	isLocked = false;
	#route: NodeRoute;

	/** @param onLeft Hears the notes on a box that is given up for another. */
	constructor(
		private readonly node: FarNodeContext,
		private readonly word: string,
		private readonly task: Memory & {rights: Rights},
		private readonly onLeft?: (notes: Notes) => void,
	) {
		this.#route = new NodeRoute(refOf(word, task.notes), node);
	}

	get name(): string {
		return this.#route.name;
	}

	/** A session that lasts for one connection. The caller closes it. */
	async connect(signal: AbortSignal): Promise<Session> {
		const {notes, note} = this.task;
		const open = async (address: Address): Promise<Contact & {session: Session}> => this.#open(address, signal);
		try {
			const {session} = await this.#route.dial(open, signal).catch(async (error: unknown) => {
				// Someone has given the start command again, and so means the node that has the name now.
				if (!notes.moves || !(error instanceof OtherNode)) throw error;
				return this.#move(open, signal);
			});
			note({isLasting: 0, ...notesOf(this.#route.ref)});
			this.isLocked = false;
			return session;
		} catch (error) {
			this.isLocked = error instanceof Locked;
			throw new Error(withNodeName(this.name, error), {cause: error});
		} finally {
			// The command meant the box that was there when it was given, and none that comes later.
			if (notes.moves) note({moves: 0});
		}
	}

	close(): void {
		this.#route.close();
	}

	async #move<T extends Contact>(open: (address: Address) => Promise<T>, signal: AbortSignal): Promise<T> {
		const route = new NodeRoute(refOf(this.word, {}), this.node);
		try {
			const contact = await route.dial(open, signal);
			this.node.events.warn(
				`@${this.word} now stands for another box: ${route.name} at ${formatAddress(route.ref.address!)}`,
			);
			this.onLeft?.({...this.task.notes});
			this.#route.close();
			this.#route = route;
			return contact;
		} catch (error) {
			route.close();
			throw error;
		}
	}

	async #open(address: Address, signal: AbortSignal): Promise<Contact & {session: Session}> {
		const {config, access} = this.node;
		const {Session} = await import('./client.js');
		const isForPeer = this.task.rights === 'peer';
		const session = new Session(0, address, {
			...{reconciler: new Reconciler({moved() {}, failed() {}}), limits: connectionLimits(config)},
			...{isReadOnly: false, isProxy: isForPeer, isLive: false},
			connect: async (_session, own) => dial(address, access.credentials, own),
		});
		const close = (): void => void session.close();
		signal.addEventListener('abort', close);
		try {
			await session.ready().catch((error: unknown) => {
				throw session.status === 'locked' ? new Locked(session.problem) : error;
			});
			const {hello} = session;
			if (!hello) throw new Error(`${formatAddress(address)} is a plain video-node, and sends only by start-ingest`);
			// Anyone can ask an open node, and must not reach through it what is closed to them.
			if (isForPeer && access.mode === 'open' && hello.access !== 'open')
				throw new Locked(`${hello.name} is not open, so only this node's own users may take its video`);
			const ping = async (): Promise<boolean> =>
				session.status === 'live' &&
				session.request('listPeers', {}).then(
					() => true,
					() => false,
				);
			return {session, identity: hello, ping, close};
		} catch (error) {
			close();
			throw error;
		} finally {
			signal.removeEventListener('abort', close);
		}
	}
}

/** What to subscribe to for a SOURCE or a DEVICE of a far node. An older node knows no device by its name or index. */
export async function subjectOn(session: Session, subject: string): Promise<number | string> {
	const streamId = toStreamId(subject);
	if (streamId !== undefined || /[/:]/.test(subject) || session.supports('openSource')) return streamId ?? subject;
	const sources = (await session.request('listDevices', {})).devices.filter(isVideoSource);
	const matches = /^\d+$/.test(subject)
		? sources.filter(({index}) => index === Number(subject))
		: matchDevices(sources, subject);
	if (matches.length > 1) throw new Error(ambiguousDevice(subject, matches));
	return matches[0] ? (matches[0].kind === 'camera' ? cameraPrefix : '') + matches[0].id : subject;
}
