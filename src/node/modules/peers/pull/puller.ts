import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../../../base/errors.js';
import {formatRemoteName, type RemoteName} from '../../../../base/node-name.js';
import {retryMs, type Resource} from '../../../../base/reconciler.js';
import type {Session} from '../../../../controller/session.js';
import {awaitingFirstFrame, statsOf, troubleOf} from '../../../../media/status.js';
import {thisBox} from '../../../../net/box.js';
import type {Message} from '../../../../protocol/messages.js';
import type {StreamStats} from '../../../../protocol/state.js';
import {RequestError, Status} from '../../../../protocol/status.js';
import type {NodeContext} from '../../../core/module.js';
import type {NumberedStream} from '../../../core/numbered-stream.js';
import type {Notes, TaskRequest} from '../../../core/task.js';
import {Inbox, type SenderLink} from '../complete/inbox.js';
import {queueIdOf} from '../complete/queue.js';
import {lockedRetryMs} from '../links.js';
import {FarNode, type FarNodeContext} from './far-node.js';

export type PullerContext = FarNodeContext & Pick<NodeContext, 'reconciler' | 'keepsState'>;

export type PullerListener = {
	/** The far node cannot keep frames for us. */
	unable(reason: string): void;
	/** The far node that these notes name has a queue that is no longer wanted, and could not be told so. */
	stranded(notes: Notes): void;
};

const farewellMs = 1500;
/** A pull that is started anew in this process has its predecessor's notes, and its recording has that one's frames. */
const predecessors = new WeakMap<Notes, Inbox>();

/** Brings every frame of another node's source to a stream. That node keeps the frames until they are acknowledged. */
export class Puller {
	readonly #far: FarNode;
	readonly #inbox: Inbox;
	readonly #resource: Resource<'disconnected' | 'connected'>;
	#wasRefused = false;
	#connected: {session: Session; link: SenderLink} | undefined;

	constructor(
		private readonly node: PullerContext,
		private readonly remote: RemoteName,
		private readonly stream: NumberedStream,
		private readonly task: TaskRequest<{spoolBytes: number; audio?: string}>,
		private readonly listener: PullerListener,
	) {
		this.#far = new FarNode(node, remote.node, task, notes => listener.stranded(notes));
		this.#inbox = new Inbox(
			node.config['limits.memory'],
			predecessors.get(task.notes) ?? {acknowledged: Number(task.notes.acknowledged)},
			true,
		);
		predecessors.set(task.notes, this.#inbox);
		queueIdOf(task);
		stream.changed({state: 'waiting', reason: `connecting to ${remote.node}`});
		node.events.on('detached', this.#askAgain);
		this.#resource = node.reconciler.add({
			name: `source ${formatRemoteName(remote)}`,
			rest: 'disconnected',
			wanted: () => 'connected',
			trouble: () => troubleOf(this.stats()),
			retryMs: () => (this.#far.isLocked || this.#wasRefused ? lockedRetryMs : retryMs),
			transitions: [
				{
					from: 'disconnected',
					to: 'connected',
					// A frame that came before the recording was in place would be acknowledged, and lost.
					blockedBy: () => (stream.hasReaders ? undefined : 'nothing reads the stream yet'),
					run: async signal => this.#connect(signal).catch((error: unknown) => this.#explain(error, signal)),
				},
				{from: 'connected', to: 'disconnected', run: async () => this.#disconnect('the stream has ended')},
			],
		});
	}

	get hasVerdict(): boolean {
		const {state, reason} = this.stream.status;
		return state === 'live' || !(reason.startsWith('connecting to ') || reason === awaitingFirstFrame);
	}

	stats(): StreamStats {
		const {stream} = this;
		return stream.stats() ?? statsOf(stream.status, {kind: 'source', streamId: stream.streamId});
	}

	async stop(isForGood: boolean): Promise<void> {
		const {notes, note} = this.task;
		this.node.events.off('detached', this.#askAgain);
		await this.#inbox.settle();
		if (!isForGood) note({acknowledged: this.#inbox.acknowledged});
		const request = {streamId: 0, queueId: queueIdOf(this.task), box: thisBox()};
		const told = isForGood ? this.#connected?.session.request('stopPull', request).catch(() => undefined) : undefined;
		const released = await Promise.race([told, delay(farewellMs, undefined, {ref: false})]);
		if (released && released.unsent > 1)
			this.node.events.warn(
				`stream ${this.stream.streamId} was stopped with ${released.unsent} frames unsent on ${this.#far.name}`,
			);
		this.#inbox.end();
		await this.#resource.retire();
		if (isForGood && !released && notes.isPulling) this.listener.stranded(notes);
		this.#far.close();
	}

	async #connect(signal: AbortSignal): Promise<void> {
		this.#wasRefused = false;
		const session = await this.#far.connect(signal);
		if (signal.aborted) return session.close();
		const lose = (reason: string): void => {
			if (this.#connected?.session !== session) return;
			void this.#disconnect(reason);
			this.#resource.force('disconnected', reason);
		};

		const link = {
			name: session.name,
			clock: session.clock!,
			send: (message: Buffer) => session.send(message),
			close: lose,
		};
		const abandon = (): void => void session.close();
		this.#connected = {session, link};
		signal.addEventListener('abort', abandon);
		session.on('message', message => this.#receive(message, link));
		session.once('disconnected', lose);
		try {
			if (session.supports('startPull')) return await this.#ask(session, link);
			this.listener.unable(`${session.name} runs an earlier vconsole`);
		} catch (error) {
			const isReadOnly = error instanceof RequestError && error.message.includes('--read-only');
			if (isReadOnly) return this.listener.unable(`${session.name} was started with --read-only`);
			this.#wasRefused = error instanceof RequestError && error.status === Status.invalidParams;
			await this.#disconnect(this.stream.status.reason);
			throw error instanceof RequestError ? new Error(`${session.name}: ${error.message}`, {cause: error}) : error;
		}
	}

	async #ask(session: Session, link: SenderLink): Promise<void> {
		const {task, stream, node} = this;
		const {isPulling: hadQueue, rebinds} = task.notes;
		task.note({isPulling: hadQueue || 'asked'});
		const {isNew} = await session.request('startPull', {
			...{queueId: queueIdOf(task), name: node.config['node.name'], box: thisBox()},
			...{source: this.remote.subject, spoolBytes: task.fields.spoolBytes, rebinds: Boolean(task.notes.rebinds)},
			...{channel: stream.streamId, resume: this.#inbox.attach(link, stream), keepsState: node.keepsState()},
			isFar: node.peers().some(({nonce, far}) => far && nonce === session.nonce),
			audio: task.fields.audio,
		});
		task.note({isPulling: 'granted', ...(rebinds && {rebinds: 0})});
		if (isNew && hadQueue === 'granted')
			node.events.warn(
				`stream ${stream.streamId} has a gap: ${session.name} no longer has the frames from while the two were apart`,
			);
	}

	/** A node that has become a service may be away for longer, and the far node must hear that. */
	readonly #askAgain = (): void => {
		if (!this.#connected) return;
		void this.#disconnect(awaitingFirstFrame);
		this.#resource.force('disconnected', '');
	};

	#receive({name, payload}: Message, link: SenderLink): void {
		if (name === 'sequencedFrame') this.#inbox.receive(link, payload);
		else if (name === 'sound') this.#inbox.receiveSound(link, payload);
		else if (name === 'ackWanted') this.#inbox.acknowledgeNow();
		else if (name === 'subscriptionStatus' && this.#inbox.isOn(link))
			this.#inbox.pause(payload.reason || awaitingFirstFrame);
	}

	#explain(error: unknown, signal: AbortSignal): never {
		if (signal.aborted) throw error;
		const {state} = this.stream.status;
		this.stream.update({state: state === 'waiting' ? state : 'interrupted', reason: reasonOf(error), isIntact: true});
		throw error;
	}

	async #disconnect(reason: string): Promise<void> {
		const connected = this.#connected;
		this.#connected = undefined;
		if (connected) this.#inbox.detach(connected.link, reason);
		await connected?.session.close();
	}
}
