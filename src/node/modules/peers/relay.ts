import {formatAddress, isThisMachine} from '../../../base/address.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import {relayFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {invalid} from '../../../protocol/status.js';
import type {WishKind} from '../../core/tasks.js';
import {checkDestination} from './destination.js';
import {PeerOutput} from './peer-sender.js';

const layout = struct(relayFields);

const defaultMaxFrames = 900;
const defaultMaxBytes = 64 * 2 ** 20;

/** Sends a stream on to a further destination, as it is. */
export const relayWish: WishKind<ValueOf<typeof layout>> = {
	name: 'relay',
	layout,
	target: formatAddress,

	check(fields, _rights, node) {
		checkDestination(fields);
		if (!['latest', 'complete'].includes(fields.policy)) throw invalid('the policy must be latest or complete');
		if (!['oldest', 'newest'].includes(fields.drop)) throw invalid('drop must be oldest or newest');
		if (fields.port === node.port && isThisMachine(fields.host)) {
			throw invalid(
				`${formatAddress(fields)} is this node itself, so the stream would loop. Relay it to another node.`,
			);
		}
	},

	start({fields, rights}, node) {
		const {streamId, policy, drop, maxFrames, maxBytes} = fields;
		const limits = {drop, maxFrames: maxFrames || defaultMaxFrames, maxBytes: maxBytes || defaultMaxBytes};
		node.hub.checkRoom(streamId);
		// A peer chooses every byte of an opaque relay, and services on this machine would take them for a local user's.
		const mustLeaveMachine = rights === 'peer' && fields.transportMode === TransportMode.opaque;
		const peer = new PeerOutput(node, {
			...fields,
			kind: 'relay',
			mustLeaveMachine,
			limits: policy === 'complete' ? limits : undefined,
		});
		const detach = node.hub.attach(streamId, peer);
		return {
			report: () => peer.report({from: node.hub.originOf(streamId)}),
			async stop() {
				detach();
				await peer.stop();
			},
		};
	},
};
