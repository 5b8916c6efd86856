import {isThisMachine, toAddress} from '../../../../base/address.js';
import {toNodeAddress, toRemoteName} from '../../../../base/node-name.js';
import {printable} from '../../../../base/text/sanitize.js';
import type {NodeContext} from '../../../core/module.js';
import type {NumberedStream} from '../../../core/numbered-stream.js';

export type TitleContext = Pick<NodeContext, 'config' | 'peers' | 'port'>;

/** The name of the one peer that is heard on a host, and at a port if that is known. */
function peerAt(node: TitleContext, host: string, port?: number): string | undefined {
	const isThere = isThisMachine(host) ? isThisMachine : (each: string): boolean => each === host;
	const [only, other] = node
		.peers()
		.filter(
			peer =>
				!peer.isConfigured &&
				(port !== undefined || !peer.far) &&
				peer.hosts.some(isThere) &&
				(port ?? peer.port) === peer.port,
		);
	return other ? undefined : only?.name;
}

/** The node that a stream comes from, or failing that its host. Nothing if the label says it, or nothing comes. */
function originOf(node: TitleContext, {senderName = '', status}: NumberedStream, label: string): string | undefined {
	if (label.startsWith('@')) {
		const address = toNodeAddress(toRemoteName(label)!.node);
		return address && peerAt(node, address.host, address.port);
	}

	if (senderName.startsWith('site ')) return senderName;
	const sender = toAddress(senderName);
	const isOwn = !sender || (sender.port === node.port() && isThisMachine(sender.host));
	if (!isOwn) return peerAt(node, sender.host) || sender.host;
	return status.state === 'closed' ? undefined : node.config['node.name'];
}

/** A window's title. The node comes first, since a task bar cuts off the end, and scripts search for the rest. */
export function titleOf(node: TitleContext, stream: NumberedStream, label: string): string {
	return printable([originOf(node, stream, label), label, 'vconsole'].filter(Boolean).join(' - '));
}
