import {isSameName} from '../../../base/node-name.js';
import {isSameBox, thisBox} from '../../../net/box.js';
import type {Caller} from '../../../net/listener.js';
import type {RequestOf} from '../../../protocol/commands.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import {perSession} from '../../core/requests/server-session.js';
import type {StoredTask} from '../../core/task.js';
import {Inboxes} from './complete/inboxes.js';
import {deleteStraySpools} from './complete/queue.js';
import {IncomingStreams, type IncomingContext} from './incoming.js';
import {destinationKey, Links, nodeOf, type LinkContext} from './links.js';
import {pullParts, type PullContext} from './pull/parts.js';
import {ingestKind, isAt, mayBeSameNode, relayKind, type RelayFields, type SendContext} from './send-tasks.js';
import {Subscriptions, type SubscriptionContext} from './subscriptions.js';

type Context = SendContext &
	LinkContext &
	IncomingContext &
	SubscriptionContext &
	PullContext &
	Pick<NodeContext, 'tasks' | 'lifetime'>;

const noIngestOptions = {quality: 0, maxWidth: 0, maxHeight: 0, pixelFormat: 0, priority: 0};

/** Video between nodes: ingests and relays that push it, connections that deliver it, subscriptions and pulls. */
export function peersModule(context: Context): ModuleParts {
	const {tasks, config, nonce, events} = context;
	const links = new Links(context);
	const inboxes = new Inboxes(context);
	const [ingest, relay] = [ingestKind(context, links), relayKind(context, links)];
	const incomingOf = perSession(session => new IncomingStreams(session, context, inboxes));
	const viewers = {count: 0};
	const subscriptionsOf = perSession(session => new Subscriptions(session, context, viewers));
	const pull = pullParts(context);

	/** The relay that a command means. Its node may have moved since, and an earlier version knew only addresses. */
	function findRelay(request: RequestOf<'stopRelay'>, takesAnyBox: boolean): StoredTask<RelayFields> | undefined {
		const {streamId, node} = request;
		const relays = tasks.of(relay).filter(({fields}) => fields.streamId === streamId);
		const named = relays.filter(task => node && task.fields.node && isSameName(nodeOf(task)!.name, node.name));
		return (
			named.find(task => mayBeSameNode(nodeOf(task), node) && isAt(task, request)) ??
			named.find(task => isSameBox(task.fields.node!.box, node!.box)) ??
			relays.find(task => isAt(task, request) && !(node && task.fields.node)) ??
			named.find(task => named.length === 1 && (takesAnyBox || !links.reaches(task)))
		);
	}

	async function startRelay(request: RelayFields, caller: Caller): Promise<void> {
		const old = findRelay(request, caller.startup !== undefined)?.fields;
		await tasks.start(relay, request, caller, old && destinationKey(old));
	}

	events.once('started', () => context.keepsState() && void deleteStraySpools(context));
	return {
		provider: pull.provider,
		tasks: [ingest, relay, ...pull.tasks],
		prepareToStop: async () => inboxes.settle(),
		handlers: {
			...pull.handlers,
			identify: () => ({name: config['node.name'], box: thisBox(), nonce, lifetime: context.lifetime()}),
			startIngest: async (request, {caller}) => tasks.start(ingest, {...request, ...noIngestOptions}, caller),
			startIngestWith: async (request, {caller}) => tasks.start(ingest, request, caller),
			startIngestFull: async (request, {caller}) => tasks.start(ingest, request, caller),
			startIngestCoded: async (request, {caller}) => tasks.start(ingest, request, caller),
			startIngestSound: async (request, {caller}) => tasks.start(ingest, request, caller),
			stopIngest: async ({streamId}, {caller}) => tasks.stop(ingest, streamId, '', caller),
			startRelay: async (request, {caller}) => startRelay({...request, spoolBytes: request.spoolBytes ?? 0}, caller),
			async stopRelay(request, {caller}) {
				const old = findRelay(request, true)?.fields;
				await tasks.stop(
					relay,
					request.streamId,
					old ? destinationKey(old) : (request.node?.name ?? destinationKey(request)),
					caller,
				);
			},
			streamOpen: (request, session) => incomingOf(session).open(request),
			openQueue: (request, session) => ({
				resume: incomingOf(session).openQueue(request),
				keepsState: context.keepsState(),
			}),
			streamClose: ({streamId}, session) => incomingOf(session).end(streamId),
			subscribe: async (request, session) => subscriptionsOf(session).start(request),
			subscribeCrop: async (request, session) => subscriptionsOf(session).start(request),
			subscribeStill: async (request, session) => subscriptionsOf(session).startStill(request),
			unsubscribe: ({channel}, session) => subscriptionsOf(session).end(channel),
		},
		messages: {
			...pull.messages,
			videoFrame: ({streamId, data}, session) => incomingOf(session).frame(streamId, data, {isBorrowed: true}),
			timedFrame(frame, session) {
				if (frame.track === 0)
					incomingOf(session).frame(frame.streamId, frame.data, session.connection.clock.localTimes(frame));
			},
			sequencedFrame: (frame, session) => incomingOf(session).sequencedFrame(frame),
			sound: (message, session) => incomingOf(session).sound(message),
			ackWanted: ({streamId}, session) => incomingOf(session).ackWanted(streamId),
			streamOrigin: (message, session) => incomingOf(session).nameOrigin(message),
			streamEvent: (event, session) => incomingOf(session).event(event),
			subscriptionAck: ({channel}, session) => subscriptionsOf(session).acknowledge(channel),
		},
	};
}
