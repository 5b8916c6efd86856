// The keys of a `[source.NAME]` section: one that gives its kind, and the options that fit that kind.
import {formatAddress, parseListenAddress, type Address} from '../base/address.js';
import {checkUrl} from '../base/text/sanitize.js';
import {parseChoice} from '../base/text/values.js';
import {encodePastedLogin} from './pasted-login.js';
import {file, integer, program, string, type Setting} from './setting.js';

const listen: Setting<Address | undefined> = {
	type: '[ADDR:]PORT',
	help: 'A TCP port that takes bare MJPEG, H.264 or H.265. On loopback unless an address is given.',
	default: () => undefined,
	parse: parseListenAddress,
	format: address => [address ? formatAddress(address) : ''],
};

const location = file(
	() => '',
	'',
	'An rtsp(s), rtmp(s), srt, rtp, sap, udp or http(s) URL, an .sdp file, or a video file to loop.',
);

const url: Setting<string> = {
	...location,
	type: 'URL or path',
	parse(text, directory, warn) {
		const [, scheme] = /^([a-z]+):\/\//i.exec(text) ?? [];
		if (!text || (scheme && !/^(rtsps?|rtmps?|srt|rtp|sap|udp|https?)$/i.test(scheme))) {
			throw new Error('must be a file, or a URL that starts with rtsp, rtmp, srt, rtp, sap, udp or http');
		}

		if (!scheme) return location.parse(text, directory, warn);
		const encoded = encodePastedLogin(scheme.toLowerCase() + text.slice(scheme.length), warn);
		checkUrl(encoded);
		return encoded;
	},
};

/** A section has exactly one of these. */
export const sourceKinds = {
	command: program('A program that writes MJPEG, H.264 or H.265 to its standard output.'),
	listen,
	url,
};

type Section = {command?: string; listen?: Address | undefined; url?: string};

/** `goesWith` describes the sections that `fits` accepts. */
type Fit = {goesWith: string; fits: (section: Section) => boolean};

const withHttp: Fit = {goesWith: 'an http:// or https:// url', fits: ({url = ''}) => /^https?:/.test(url)};

const auth: Setting<'auto' | 'basic' | 'digest'> = {
	...string(
		'How to log in at an http(s) URL: auto (as the camera asks, the default), basic (without being asked) or digest (never Basic).',
	),
	default: () => 'auto',
	parse: text => parseChoice(text, ['auto', 'basic', 'digest']),
};

/** Takes a fingerprint as openssl and browsers show it, and gives it as Node's TLS does. */
function parseFingerprint(text: string): string {
	const digits = text.replace(/^sha-?256( fingerprint)? *[=:]?/i, '').replaceAll(/[\s:]/g, '');
	if (/^[\da-f]{64}$/i.test(digits)) return digits.toUpperCase().match(/../g)!.join(':');
	throw new Error(`must be a certificate's SHA-256 fingerprint, which is 32 pairs of hex digits, not "${text}"`);
}

export const sourceOptions = {
	auth: {...auth, ...withHttp},
	fingerprint: {
		...string("The SHA-256 fingerprint of an https camera's certificate. That certificate is trusted, and no other."),
		parse: parseFingerprint,
		goesWith: 'an https:// url. rtsps and rtmps are read by ffmpeg, which cannot check a fingerprint',
		fits: ({url = ''}: Section) => url.startsWith('https:'),
	},
	poll_ms: {
		...integer(500, [10, 60_000], 'The time between requests to an http(s) URL that gives one JPEG. 500 unless set.'),
		...withHttp,
	},
} satisfies Record<string, Setting<unknown> & Fit>;

/** Which of `sourceKinds` a section has. */
export const kindOfSource = (section: object): string | undefined =>
	Object.keys(sourceKinds).find(kind => kind in section);

/** Throws if a key of a whole section is an option that would have no effect there. */
export function checkSourceOption(key: string, section: Section): void {
	if (!kindOfSource(section)) throw new Error(`the section also needs one of ${Object.keys(sourceKinds).join(', ')}`);
	const option = (sourceOptions as Record<string, Fit>)[key];
	if (option && !option.fits(section)) throw new Error(`goes only with ${option.goesWith}`);
}
