import {formatAddress} from '../../../base/address.js';
import {version} from '../../../base/version.js';
import {commands, type CommandName} from '../../../protocol/commands.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import {windowHandlers} from '../../modules/desktop/module.js';
import {outputHandlers} from '../../modules/outputs/module.js';
import {ingestWish} from '../../modules/peers/ingest.js';
import {relayWish} from '../../modules/peers/relay.js';
import {recorderHandlers} from '../../modules/record/handlers.js';
import {deviceHandlers} from './device-handlers.js';
import type {Handlers} from './handler.js';

const sessionHandlers: Handlers = {
	hello({isProxy}, {node, caller}) {
		if (isProxy && caller.rights === 'machine') caller.rights = 'peer';
		return {
			version: extensionVersion,
			features: Object.keys(handlers).map(name => commands[name as CommandName].code),
			software: `vconsole ${version}`,
			name: node.config['node.name'],
			nonce: node.nonce,
			port: node.port,
			roles: node.config['node.function'],
			access: node.access.mode,
			isService: node.service.isActive,
			isDiscovering: node.config['discovery.enabled'],
		};
	},
	getState: (_request, {node}) => node.state(),
	listPeers: (_request, {node}) => ({peers: node.discovery.peers()}),
	watch: ({includeState}, {watcher}) => watcher.start(includeState),
	subscribe: async (request, {subscriptions}) => subscriptions.start(request),
	unsubscribe: ({channel}, {subscriptions}) => subscriptions.end(channel),
};

const noIngestOptions = {quality: 0, maxWidth: 0, maxHeight: 0, pixelFormat: 0, priority: 0};

const streamHandlers: Handlers = {
	streamOpen: (request, {incoming}) => incoming.open(request),
	streamClose: ({streamId}, {incoming}) => incoming.close(streamId),
	startIngest: async (request, {node, caller}) =>
		node.wishes.want(ingestWish, {...request, ...noIngestOptions}, caller),
	startIngestWith: async (request, {node, caller}) => node.wishes.want(ingestWish, request, caller),
	stopIngest: async ({streamId}, {node}) => node.wishes.withdraw(ingestWish, streamId),
	startRelay: async (request, {node, caller}) => node.wishes.want(relayWish, request, caller),
	stopRelay: async (request, {node}) => node.wishes.withdraw(relayWish, request.streamId, formatAddress(request)),
};

const ownerHandlers: Handlers = {
	async expectStream({streamId, hosts}, {node}) {
		node.access.expect(streamId, hosts);
		await node.save();
	},
	async forgetStream({streamId, hosts}, {node}) {
		node.access.forget(streamId, hosts);
		await node.save();
	},
	getCredentials: (_request, {node}) => node.access.credentials,
	becomeService: async (_request, {node}) => node.service.takeOver(),
	shutDown: (_request, {node}) => void setImmediate(() => void node.stop()),
};

/** Every command that a node carries out. */
export const handlers: Handlers = {
	...sessionHandlers,
	...deviceHandlers,
	...streamHandlers,
	...recorderHandlers,
	...windowHandlers,
	...outputHandlers,
	...ownerHandlers,
};
