/** A part of a URL that may let its reader in. With `isPassword` it surely does, and otherwise it only may. */
export type Secret = {start: number; end: number; isPassword: boolean};

const passwordName = /pass|pwd|token|secret|key|auth|sig|(pas|pw)$|^(p|pin|psk)$/i;
/** Options of ffmpeg's protocols, of cameras' CGI programs and of vconsole's own HTTP server. */
const harmlessName =
	/^(mode|transtype|(rcv|peer)?latency|pbkeylen|\w*timeout|\w*size|\w*port|localaddr|action|cmd|(video)?codec|format|proto|resolution|source|node|width|height)$/i;
/** A switch, a channel number or a size. */
const harmlessValue = /^(.{0,3}|true|false|\d+x\d+)$/;

/** Tells a generated key from a name that someone chose, such as `stream1` or `Streaming`. */
const looksGenerated = (text: string): boolean =>
	text.length >= 20 || (text.length >= 10 && /\d/.test(text) && /[a-z]/i.test(text.replace(/\.\w{3,5}$/, '')));

/** Where a URL holds secrets. The URL need not be valid, since a mistyped command is echoed too. Parts may overlap. */
export function secretsOfUrl(url: string): Secret[] {
	const secrets: Secret[] = [];
	const find = (pattern: RegExp, isPassword: (value: string, name: string) => boolean | undefined): void => {
		for (const match of url.matchAll(pattern)) {
			const {value = '', name = ''} = match.groups!;
			const verdict = value ? isPassword(value, name) : undefined;
			const end = match.index + match[0].length;
			if (verdict !== undefined) secrets.push({start: end - value.length, end, isPassword: verdict});
		}
	};

	// The second form is a password with a / or ? that should have been percent-encoded.
	find(/^\w+:\/\/[^/:@]*:(?<value>[^/?]*)(?=@)/g, () => true);
	find(/^\w+:\/\/[^/:@]*:(?<value>.*)(?=@)/g, () => true);
	find(/^\w+:\/\/(?<value>[^/:@]*)(?=:?@)/g, value => (looksGenerated(value) ? false : undefined));

	find(/[?&](?:(?<name>[^=&?]*)=)?(?<value>[^&]*)/g, (value, name) => {
		if (harmlessName.test(name)) return undefined;
		if (passwordName.test(name)) return true;
		return (name ? harmlessValue.test(value) : !looksGenerated(value)) ? undefined : false;
	});
	// Xiongmai cameras take /user=admin_password=SECRET_channel=1.
	find(/(?:pass(?:word|wd)?|pwd|token)=(?<value>[^&/?]*)/gi, () => true);

	const [origin = '', path = ''] = /^(\w+:\/\/[^/?]*)([^?]*)/.exec(url)?.slice(1) ?? [];
	const segments = [...path.matchAll(/[^/]+/g)];
	for (const [place, {0: segment, index}] of segments.entries()) {
		const application = place === segments.length - 1 ? segments[place - 1]?.[0] : undefined;
		// Servers take a stream key as /APPLICATION/KEY. Cameras have paths such as /live/ch0.
		const isStreamKey = application && (/^rtmp/i.test(url) || (application === 'live' && segment.length >= 8));
		const start = origin.length + index;
		if (isStreamKey || looksGenerated(segment)) secrets.push({start, end: start + segment.length, isPassword: false});
	}

	return secrets.sort((a, b) => a.start - b.start);
}
