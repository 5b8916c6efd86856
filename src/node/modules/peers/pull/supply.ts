import {toStreamId} from '../../../../base/node-name.js';
import {withoutSecrets} from '../../../../base/text/sanitize.js';
import {asItIs, compact} from '../../../../media/rendition.js';
import {anyMode} from '../../../../media/source.js';
import {troubleOf} from '../../../../media/status.js';
import type {Resource} from '../../../../base/reconciler.js';
import type {RequestOf} from '../../../../protocol/commands.js';
import {audioField, pullFields} from '../../../../protocol/extension-commands.js';
import {struct, u16, type ValueOf} from '../../../../protocol/fields.js';
import {encodeMessage} from '../../../../protocol/messages.js';
import type {StreamStats} from '../../../../protocol/state.js';
import type {NodeContext} from '../../../core/module.js';
import type {ServerSession} from '../../../core/requests/server-session.js';
import type {Task, TaskRequest} from '../../../core/task.js';
import {Outbox} from '../complete/outbox.js';
import {defaultLimits, longestAbsenceMs, spoolOf} from '../complete/queue.js';
import {wrapSequenced} from '../complete/sequenced-frame.js';
import {TaskSource, type TaskSourceContext} from '../task-source.js';

export const supplyLayout = struct({streamId: u16, ...pullFields, ...audioField});

export type SupplyFields = ValueOf<typeof supplyLayout>;
export type SupplyContext = TaskSourceContext & Pick<NodeContext, 'reconciler' | 'budget'>;

/** A node that keeps no state can be cut off for a while, but once it has closed its connection it has gone. */
const cutOffMs = 10 * 60_000;
const goneMs = 10_000;

/** The sending end of a pull. It captures and queues for another node's recording, also while that node is away. */
export class Supply implements Task {
	readonly #source: TaskSource;
	readonly #outbox: Outbox;
	readonly #resource: Resource<'open'>;
	#caller: {session: ServerSession; channel: number; toldReason?: string} | undefined;
	#absence = '';
	#expiry: NodeJS.Timeout | undefined;
	#attachments = 0;

	constructor(
		private readonly node: SupplyContext,
		private readonly task: TaskRequest<SupplyFields>,
	) {
		const {streamId, source, name: puller, spoolBytes} = task.fields;
		const name = `pull ${streamId} by ${puller}`;
		this.#source = new TaskSource(node, source, task);
		this.#outbox = new Outbox(node, {
			...{name: () => name, limits: defaultLimits, spool: spoolOf(node.config, task, spoolBytes)},
			rendition: toStreamId(source) === undefined ? compact : asItIs,
			task,
			isForPeer: task.rights === 'peer',
			originId: () => this.#source.originId,
			changed: () => this.#passOnState(),
		});
		this.#source.feed([this.#outbox.reader], {mode: anyMode, audio: task.fields.audio});
		this.#await(`${puller} has not come back yet`, cutOffMs);
		const trouble = (): string | undefined => troubleOf(this.stats());
		this.#resource = node.reconciler.add<'open'>({name, rest: 'open', wanted: () => 'open', trouble, transitions: []});
	}

	/** Sends over this connection from now on. */
	async attach(session: ServerSession, {channel, resume, keepsState, isFar}: RequestOf<'startPull'>): Promise<void> {
		const {connection} = session;
		const caller = {session, channel};
		await this.#outbox.started;
		if (this.#outbox.reader.isClosed) throw new Error('the pull has been stopped');
		clearTimeout(this.#expiry);
		this.#caller = caller;
		this.#absence = '';
		this.#attachments++;
		this.task.note({keepsState: Number(keepsState), awaySince: 0});
		this.#outbox.connect({
			...{pipe: connection.pipe, priority: 0, resume},
			wrap: entry => wrapSequenced(connection, channel, entry),
			askForAck: () => connection.send(encodeMessage('ackWanted', {streamId: channel})),
		});
		void session.closed.then(reason => {
			if (this.#caller !== caller) return;
			this.#caller = undefined;
			this.#outbox.disconnect();
			this.#await(
				`lost ${this.task.fields.name}: ${reason}`,
				!isFar && /closed|reset|broken pipe/i.test(reason) ? goneMs : cutOffMs,
			);
		});
	}

	acknowledge(session: ServerSession, channel: number, sequence: number): void {
		if (this.#caller?.session === session && this.#caller.channel === channel) this.#outbox.acknowledge(sequence);
	}

	/** For a caller that is itself ending the pull, and waits for the reply. Gives how many frames are unsent. */
	leave(session: ServerSession): number {
		if (this.#caller?.session === session) this.#caller = undefined;
		return this.#outbox.unsent;
	}

	stats(): StreamStats {
		const {streamId, name} = this.task.fields;
		const {name: from, deviceId} = this.#source;
		const facts = {streamId, from, deviceId, to: name, reconnects: Math.max(0, this.#attachments - 1)};
		const stats = this.#outbox.stats({kind: 'pull', ...facts}, this.#absence);
		return {...stats, reason: this.#source.explain(stats.reason)};
	}

	async stop(isForGood: boolean): Promise<void> {
		const caller = this.#caller;
		clearTimeout(this.#expiry);
		this.#caller = undefined;
		await Promise.all([this.#outbox.close(isForGood), this.#resource.retire()]);
		// A node that still wants the frames asks again.
		if (caller) setImmediate(() => caller.session.connection.finish('the pull was stopped'));
	}

	#await(reason: string, statelessMs: number): void {
		const {task, node} = this;
		const giveUp = (): void => {
			node.events.warn(
				`${task.fields.name} has not come back for its recording of ${task.fields.source}, so that pull ends`,
			);
			task.cancel();
		};

		this.#absence = reason;
		// The count goes on across our own restarts. After a step of the clock the node still gets some time.
		const awaySince = Number(task.notes.awaySince) || Date.now();
		const leftMs = Math.min(Math.max(awaySince + longestAbsenceMs - Date.now(), cutOffMs), longestAbsenceMs);
		task.note({awaySince});
		this.#expiry = setTimeout(giveUp, task.notes.keepsState ? leftMs : statelessMs).unref();
		node.events.emit('state');
	}

	/** The reason for a pause follows the frames that came before it. */
	#passOnState(): void {
		const caller = this.#caller;
		if (!caller) return;
		const {state, reason} = this.#outbox.reader.status;
		const toTell = state === 'live' || this.#outbox.hasUnsent ? undefined : this.#source.explain(reason);
		if (toTell !== undefined && toTell !== caller.toldReason) {
			const status = {channel: caller.channel, state, reason: withoutSecrets(toTell)};
			caller.session.connection.send(encodeMessage('subscriptionStatus', status));
		}

		caller.toldReason = toTell;
	}
}
