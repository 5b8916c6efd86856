import os from 'node:os';
import path from 'node:path';
import {formatAddress, isHost, parseAddress, toAddress} from '../base/address.js';
import {parseChoice} from '../base/text/values.js';
import {Role, roleNames} from '../protocol/state.js';
import {automationSettings} from './automation-keys.js';
import {dataDirectory, usualKeyFile} from './directories.js';
import {file, integer, listOf, size, string, toggle, type Setting} from './setting.js';
import {webSettings} from './web-keys.js';

const u16Max = 0xffff;
const u32Max = 0xffff_ffff;
const mebibyte = 2 ** 20;

const name: Setting<string> = {
	...string('The name that other consoles show.'),
	default: () => `${os.hostname()}:0`,
	defaultText: '<hostname>:0',
	parse(text) {
		if (!text) throw new Error('must not be empty');
		return text;
	},
};

const roles: Setting<number> = {
	type: 'roles',
	help: 'The roles to announce: source, relay, sink, controller.',
	default: () => Role.source | Role.relay | Role.sink | Role.controller,
	parse: text =>
		(text.match(/[^\s,|]+/g) ?? [])
			.map(role => Role[parseChoice(role, Object.keys(Role) as Array<keyof typeof Role>)])
			.reduce<number>((all, bit) => all | bit, 0),
	format: value => [roleNames(value).join(', ')],
};

function hostOrAddress(text: string): string {
	if (!isHost(text) && !toAddress(text)) throw new Error(`must be HOST or HOST:PORT, not "${text}"`);
	return text;
}

/** Every config key. */
export const settings = {
	'node.name': name,
	'node.site_id': integer(0, [0, u16Max], 'Announced to peers, which do not filter by it.'),
	'node.tcp_port': integer(0, [0, u16Max], 'The port to listen on. 0 takes any free one.'),
	'node.function': roles,
	'node.state_dir': file(() => '', '', 'Keeps wanted state here. A service uses ~/.local/state/vconsole unless set.'),
	'node.media_dir': file(
		() => path.join(dataDirectory(), 'media'),
		'~/.local/share/vconsole/media',
		'Holds recordings, and the only files that peers may name.',
	),
	'node.read_only': toggle(false, 'Refuses every command that would change a node.'),

	'discovery.enabled': toggle(true, 'Announces this node and listens for others.'),
	'discovery.interval_ms': integer(5000, [10, u32Max], 'The time between announcements.'),
	'discovery.timeout_intervals': integer(3, [1, u32Max], 'A peer is lost after this many silent intervals.'),
	'discovery.interfaces': listOf('names', String, String, 'The interfaces to use. All of them unless set.'),
	'discovery.peers': listOf('addresses', parseAddress, formatAddress, 'Nodes to list without hearing them: HOST:PORT.'),

	'transport.max_connections': integer(256, [1, u32Max], 'Incoming connections in all.'),
	'transport.max_connections_per_address': integer(64, [1, u32Max], 'Incoming connections from one other machine.'),
	'transport.max_message_bytes': size(
		64 * mebibyte,
		[1024, 1024 * mebibyte],
		'A larger message closes its connection.',
	),
	'transport.message_timeout_ms': integer(30_000, [100, u32Max], 'Silence in mid-message that closes a connection.'),

	'access.open': toggle(false, 'Serves anyone, in the clear, as video-node does.'),
	'access.key_file': file(
		usualKeyFile,
		'~/.config/vconsole/key',
		'The shared key. Only the default file may be missing.',
	),
	'access.clear_peers': listOf('hosts', hostOrAddress, String, 'Peers that a node with a key reaches without TLS.'),

	'capture.release_after_ms': integer(
		10_000,
		[0, u32Max],
		'Frees a camera when no destination was reachable this long.',
	),
	'capture.stall_ms': integer(1000, [100, u32Max], 'Restarts a camera that gives no frame for this long.'),
	'capture.accept_unterminated': toggle(false, 'Lets JPEG frames pass that lack their end marker.'),

	'record.segment_seconds': integer(900, [1, u32Max], 'Starts a new file after this long.'),
	'record.segment_bytes': size(2048 * mebibyte, [1024, 2 ** 40], 'Starts a new file at this size.'),
	'record.keep_hours': integer(0, [0, u32Max], 'Deletes recordings older than this. 0 keeps them.'),
	'record.keep_bytes': size(0, [0, 2 ** 50], 'Deletes the oldest recordings beyond this total. 0 keeps them.'),

	'display.x_display': string('The X display for windows and screen grabs, such as :0. $DISPLAY unless set.'),
	'display.share_screen': toggle(false, "Lets other machines grab this machine's screen."),

	...webSettings,
	...automationSettings,

	'limits.memory': size(256 * mebibyte, [mebibyte, 2 ** 40], 'The frames that all queues together may hold.'),
	'limits.streams': integer(4096, [1, u16Max], 'Streams on this node.'),
	'limits.outputs': integer(4096, [1, u32Max], 'Ingests, relays, recordings and outputs; also subscriptions.'),
	'limits.windows': integer(32, [1, u16Max], 'Displays, whether or not their windows are open.'),
	'limits.peers': integer(1024, [1, u16Max], 'Entries in the peer table.'),
};
