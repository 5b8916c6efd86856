import {formatAddress, isHost, parseListenAddress, type Address} from '../base/address.js';
import {integer, listOf, string, type Setting} from './setting.js';

const listen: Setting<Address | undefined> = {
	type: '[ADDR:]PORT',
	help: 'Serves HTTP here. On loopback unless an address is given.',
	default: () => undefined,
	parse: text => (text ? parseListenAddress(text) : undefined),
	format: address => [address ? formatAddress(address) : ''],
};

const password: Setting<string> = {
	...string('Asked of every client, by HTTP Basic with any user name. Needed off loopback, unless access.open is set.'),
	isSecret: true,
};

function parseHostName(text: string): string {
	if (!isHost(text)) throw new Error(`must be host names with no port, such as cameras.example.org, not "${text}"`);
	return text.toLowerCase().replace(/\.$/, '');
}

/** An origin as browsers send it: in lower case, with no path and no default port. */
function parseOrigin(text: string): string {
	if (/^https?:\/\/[^/@*?#]+\/?$/i.test(text) && URL.canParse(text)) return new URL(text).origin;
	throw new Error(`must be origins with no path, such as http://printer.local:5000, not "${text}"`);
}

/** The keys of the `[http]` section. */
export const webSettings = {
	'http.listen': listen,
	'http.password': password,
	'http.source': string('The SOURCE of a plain /stream or /snapshot. Unless set, the first camera or the test signal.'),
	'http.hosts': listOf('hosts', parseHostName, String, 'Further names by which clients reach this machine.'),
	'http.origins': listOf('origins', parseOrigin, String, 'Other sites whose pages may show pictures and use the API.'),
	'http.linger_ms': integer(3000, [0, 3_600_000], 'Keeps a camera running this long after its last HTTP client.'),
	'http.max_clients': integer(128, [1, 0xffff], 'Streams, snapshots, event feeds and commands in progress at once.'),
	'http.max_connections': integer(512, [1, 0xffff], 'HTTP connections in all, idle ones included.'),
};
