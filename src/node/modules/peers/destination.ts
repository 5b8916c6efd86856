import {isHost, type Address} from '../../../base/address.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import {invalid} from '../../../protocol/status.js';

/** Throws INVALID_PARAMS for a destination that no stream could ever reach. A transport_mode of 0 means framed. */
export function checkDestination({host, port, transportMode}: Address & {transportMode: number}): void {
	if (!isHost(host)) throw invalid(`"${host}" is not a host name or an IP address`);
	if (port === 0) throw invalid('the destination port must be from 1 to 65535');
	if (transportMode > TransportMode.opaque) throw invalid('transport_mode must be 1 (framed) or 2 (opaque)');
}
