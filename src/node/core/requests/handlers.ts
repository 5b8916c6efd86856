import {version} from '../../../base/version.js';
import {commands, type CommandName} from '../../../protocol/commands.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import type {NodeContext} from '../module.js';
import type {Service} from '../state/service.js';
import {deviceHandlers} from './device-handlers.js';
import {perSession, type Handlers} from './server-session.js';
import {Watcher} from './watcher.js';

type Server = {service: Service; handlers: Handlers; stop(): Promise<void>};

/** The commands that belong to no module: about the node itself, and its devices. */
export function coreHandlers(node: NodeContext, server: Server): Handlers {
	const {config, access} = node;
	const watcherOf = perSession(session => new Watcher(session, node));
	return {
		hello({isProxy}, {caller}) {
			if (isProxy && caller.rights === 'machine') caller.rights = 'peer';
			return {
				version: extensionVersion,
				features: Object.keys(server.handlers).map(name => commands[name as CommandName].code),
				software: `vconsole ${version}`,
				name: config['node.name'],
				nonce: node.nonce,
				port: node.port(),
				roles: config['node.function'],
				access: access.mode,
				isService: server.service.isActive,
				isDiscovering: config['discovery.enabled'],
			};
		},
		getState: () => node.state(),
		listPeers: () => ({peers: node.peers()}),
		watch: ({includeState}, session) => watcherOf(session).start(includeState),
		...deviceHandlers(node.devices, watcherOf),

		async expectStream({streamId, hosts}) {
			access.expect(streamId, hosts);
			await node.save();
		},
		async forgetStream({streamId, hosts}) {
			access.forget(streamId, hosts);
			await node.save();
		},
		getCredentials: () => access.credentials,
		becomeService: async () => server.service.takeOver(),
		shutDown: () => void setImmediate(() => void server.stop()),
	};
}
