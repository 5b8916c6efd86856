import {formatAddress} from '../../../base/address.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import {perSession} from '../../core/requests/server-session.js';
import {IncomingStreams, type IncomingContext} from './incoming.js';
import {Links} from './links.js';
import {ingestKind, relayKind, type SendContext} from './send-tasks.js';
import {Subscriptions, type SubscriptionContext} from './subscriptions.js';

type Context = SendContext & IncomingContext & SubscriptionContext & Pick<NodeContext, 'tasks'>;

const noIngestOptions = {quality: 0, maxWidth: 0, maxHeight: 0, pixelFormat: 0, priority: 0};

/** Video between nodes: ingests and relays that send it, connections that deliver it, and subscriptions. */
export function peersModule(context: Context): ModuleParts {
	const {tasks} = context;
	const links = new Links(context);
	const [ingest, relay] = [ingestKind(context, links), relayKind(context, links)];
	const incomingOf = perSession(session => new IncomingStreams(session, context));
	const viewers = {count: 0};
	const subscriptionsOf = perSession(session => new Subscriptions(session, context, viewers));
	return {
		tasks: [ingest, relay],
		handlers: {
			startIngest: async (request, {caller}) => tasks.start(ingest, {...request, ...noIngestOptions}, caller),
			startIngestWith: async (request, {caller}) => tasks.start(ingest, request, caller),
			stopIngest: async ({streamId}) => tasks.stop(ingest, streamId),
			startRelay: async (request, {caller}) => tasks.start(relay, request, caller),
			stopRelay: async request => tasks.stop(relay, request.streamId, formatAddress(request)),
			streamOpen: (request, session) => incomingOf(session).open(request),
			streamClose: ({streamId}, session) => incomingOf(session).end(streamId),
			subscribe: async (request, session) => subscriptionsOf(session).start(request),
			unsubscribe: ({channel}, session) => subscriptionsOf(session).end(channel),
		},
		messages: {
			videoFrame: ({streamId, data}, session) => incomingOf(session).frame(streamId, data, {isBorrowed: true}),
			timedFrame(frame, session) {
				if (frame.track === 0)
					incomingOf(session).frame(frame.streamId, frame.data, session.connection.clock.localTimes(frame));
			},
			streamEvent: (event, session) => incomingOf(session).event(event),
			subscriptionAck: ({channel}, session) => subscriptionsOf(session).acknowledge(channel),
		},
	};
}
