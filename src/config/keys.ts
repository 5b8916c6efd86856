import os from 'node:os';
import path from 'node:path';
import {formatAddress, isHost, parseAddress, parseListenAddress, toAddress, type Address} from '../base/address.js';
import {parseChoice} from '../base/text/values.js';
import {splitWords} from '../base/text/words.js';
import {Role, roleNames} from '../protocol/state.js';
import {dataDirectory, usualKeyFile} from './directories.js';
import {encoderSettings} from './encoder-keys.js';
import {recordSettings} from './record-keys.js';
import {file, integer, listOf, program, repeated, size, string, toggle, type Setting} from './setting.js';
import {gatewaySettings, siteKeys} from './site-keys.js';
import {sourceKinds, sourceOptions} from './source-keys.js';

const httpListen: Setting<Address | undefined> = {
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

/** As browsers take it: stun:HOST or stun:HOST:PORT. */
function parseStunServer(text: string): string {
	const server = text.replace(/^stun:(\/\/)?/i, '');
	if (toAddress(server) || (isHost(server) && !server.includes(':'))) return `stun:${server}`;
	throw new Error(`must be STUN servers, such as stun:stun.example.org:3478, not "${text}"`);
}

/** The keys of the `[http]` section. */
const webSettings = {
	'http.listen': httpListen,
	'http.password': password,
	'http.source': string('The SOURCE of a plain /stream or /snapshot. Unless set, the first camera or the test signal.'),
	'http.hosts': listOf('hosts', parseHostName, String, 'Further names by which clients reach this machine.'),
	'http.origins': listOf(
		'origins',
		parseOrigin,
		String,
		'Other web sites whose pages may show pictures and use the API.',
	),
	'http.linger_ms': integer(
		3000,
		[0, 3_600_000],
		'Keeps a camera running this long after its last HTTP or RTSP client.',
	),
	'http.max_clients': integer(128, [1, 0xffff], 'Streams, WHEP sessions, snapshots, event feeds and commands at once.'),
	'http.max_connections': integer(512, [1, 0xffff], 'HTTP connections in all, idle ones included.'),
	'http.webrtc_port': integer(0, [0, 0xffff], 'The UDP port of all WHEP sessions. With 0, each takes any free port.'),
	'http.stun_servers': listOf(
		'servers',
		parseStunServer,
		String,
		'STUN servers for WHEP across NAT. Unless set, none is asked.',
	),
};

/** The keys of the `[rtsp]` section. */
const rtspSettings = {
	'rtsp.listen': {...httpListen, help: 'Serves RTSP here. On loopback unless an address is given.'},
	'rtsp.password': {
		...password,
		help: 'Asked of every player, by Digest with any user name. http.password unless set.',
	},
	'rtsp.max_clients': integer(128, [1, 0xffff], 'Players at once.'),
	'rtsp.timeout_ms': integer(60_000, [1000, 3_600_000], 'Ends the session of a player that shows no life this long.'),
};

const hook = (when: string): Setting<string[]> => repeated('program', splitWords, `Runs when ${when}.`);

const buttonListen: Setting<'streaming' | 'always' | 'never'> = {
	...string(
		"When a USB camera's button is heard: streaming, always (which holds the camera open, and needs Linux before 6.16) or never.",
	),
	default: () => 'streaming',
	parse: text => parseChoice(text, ['streaming', 'always', 'never']),
};

/** The keys by which a node acts on its own. A hook's key is its event's kind, with _ for -. */
const automationSettings = {
	'startup.command': repeated(
		'command',
		splitWords,
		'A console command to run at start. One that fails is tried again.',
	),

	'button.listen': buttonListen,
	'button.command': program('Runs at a press, instead of saving a picture in the media directory.'),

	'hooks.camera_on': hook('a camera starts to give frames'),
	'hooks.camera_off': hook('a camera stops'),
	'hooks.other_programs': toggle(
		false,
		'Runs camera_on and camera_off also when another program captures from a camera.',
	),
	'hooks.camera_plugged': hook('a camera appears'),
	'hooks.camera_unplugged': hook('a camera vanishes'),
	'hooks.stream_started': hook('a stream has its first frame'),
	'hooks.stream_interrupted': hook('a stream loses its source'),
	'hooks.stream_resumed': hook('an interrupted stream is back'),
	'hooks.stream_ended': hook('a stream is closed'),
	'hooks.peer_found': hook('a node is heard for the first time'),
	'hooks.peer_lost': hook('a node has been silent too long'),
	'hooks.timeout_ms': integer(30_000, [100, 0x7fff_ffff], "Ends a hook, or the button's program, that runs this long."),
};

const u16Max = 0xffff;
const u32Max = 0xffff_ffff;
const mebibyte = 2 ** 20;

const name: Setting<string> = {
	...string('The name that other consoles show. With the default, a further node on a machine takes the next free :N.'),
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
	'node.site_id': integer(
		0,
		[0, u16Max],
		'Announced to peers, which do not filter by it. Other sites may use it for the name of this one.',
	),
	'node.tcp_port': integer(0, [0, u16Max], 'The port to listen on. 0 takes any free one.'),
	'node.function': roles,
	'node.state_dir': file(() => '', '', 'Keeps wanted state here. A service uses ~/.local/state/vconsole unless set.'),
	'node.media_dir': file(
		() => path.join(dataDirectory(), 'media'),
		'~/.local/share/vconsole/media',
		'Holds recordings, and the only files that peers may name.',
	),
	'node.read_only': toggle(false, 'Refuses every command that would change a node.'),

	'console.detach_on_hangup': toggle(
		true,
		"Keeps a console's streams running as the service when its terminal hangs up.",
	),
	'console.mouse': toggle(true, 'Takes clicks, drags and the wheel. Off leaves the mouse to the terminal.'),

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

	...gatewaySettings,

	'capture.release_after_ms': integer(
		10_000,
		[0, u32Max],
		'Frees a camera when no destination was reachable this long.',
	),
	'capture.stall_ms': integer(1000, [100, u32Max], 'Restarts a source that gives no frame for this long.'),
	'capture.accept_unterminated': toggle(false, 'Lets JPEG frames pass that lack their end marker.'),

	...encoderSettings,

	...recordSettings,

	'display.x_display': string('The X display for windows and screen grabs, such as :0. $DISPLAY unless set.'),
	'display.share_screen': toggle(false, "Lets other machines grab this machine's screen."),

	'sound.offer_microphones': toggle(
		false,
		"Lets other machines, and HTTP and RTSP clients, use this machine's microphones.",
	),
	'sound.output': string("The ALSA device that windows play through, such as hw:HDMI,0. ALSA's default unless set."),

	...webSettings,
	...rtspSettings,
	...automationSettings,

	'limits.memory': size(256 * mebibyte, [mebibyte, 2 ** 40], 'The frames that all queues together may hold.'),
	'limits.streams': integer(4096, [1, u16Max], 'Streams on this node.'),
	'limits.outputs': integer(4096, [1, u32Max], 'Ingests, relays, recordings and outputs; also subscriptions.'),
	'limits.windows': integer(32, [1, u16Max], 'Displays, whether or not their windows are open.'),
	'limits.peers': integer(1024, [1, u16Max], 'Entries in the peer table.'),
};

const outputOption = (name: string): Setting<string> => string(`As ${name}= of start-output.`);

/** The keys of the sections that users name: `[source.NAME]`, `[output.NAME]` and `[site.NAME]`. */
export const namedSections = {
	source: {...sourceKinds, ...sourceOptions},
	output: {
		target: string('A URL or a device, which peers can then start by NAME.'),
		codec: outputOption('codec'),
		size: outputOption('size'),
		bitrate: outputOption('bitrate'),
		sdp: outputOption('sdp'),
		scale: outputOption('scale'),
		anchor: outputOption('anchor'),
	},
	site: siteKeys,
};
