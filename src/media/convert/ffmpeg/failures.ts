/** ffmpeg suspects the codec whenever an output does not open, also when the server is at fault. */
const wrongGuess =
	/(\[\S+] )?Could not write header[^:]*\(incorrect codec parameters \?\): (?=Server|Connection|No route|Network)/;

/** The reason for an input that has no sound to map. */
export const noSoundTrack = 'it has no sound';

/** Why ffmpeg ended, in words for the operator. `errors` is the end of what it wrote to stderr. */
export function explainFailure(reason: string, errors: string, url: string | undefined): string {
	if (reason.endsWith('it is not installed'))
		return 'ffmpeg is not installed. Install it with: sudo apt install ffmpeg';
	if (/map '0:a:0' matches no streams|value '0:a:0' for option 'map'/.test(errors)) return noSoundTrack;
	if (errors.includes('Unsupported codec rawvideo'))
		return 'raw video over RTP needs ffmpeg 5. Upgrade ffmpeg, or use codec=h264 or codec=mjpeg';
	// Whatever keeps SRT from connecting, ffmpeg calls it an input/output error.
	if (/Connection to srt:\S+ failed: Input\/output error/.test(errors)) {
		const rejection = /REJECT reported[^:\n]*: (.*?)(?: - |$)/m.exec(errors)?.[1];
		if (rejection) return `the SRT server refuses the connection: ${rejection}`;
		// Debian 11's libsrt does not tell why.
		if (errors.includes('REJECT reported')) return 'the SRT server refuses the connection. Check the passphrase';
		return 'no SRT server answers';
	}

	return (url ? withoutUrl(reason, url) : reason).replaceAll(/ @ 0x[\da-f]+/g, '').replace(wrongGuess, '');
}

/** ffmpeg likes to repeat its URL, which may hold a password or a stream key. */
function withoutUrl(reason: string, url: string): string {
	const path = URL.canParse(url) ? new URL(url).pathname.split('/').at(-1)! : '';
	const text = reason.replaceAll(`${url}: `, '').replaceAll(url, 'the URL');
	return path.length > 8 ? text.replaceAll(path, '***') : text;
}
