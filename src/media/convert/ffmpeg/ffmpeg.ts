import {Program, type ProgramOptions} from '../../../base/program.js';

/** The one way to run ffmpeg: quietly, so that its last line on stderr is an error. */
export function runFfmpeg(args: string[], {url, ...options}: ProgramOptions & {url?: string} = {}): Program {
	const explain = (reason: string, errors: string): string => {
		if (reason.endsWith('it is not installed'))
			return 'ffmpeg is not installed. Install it with: sudo apt install ffmpeg';
		// Whatever keeps SRT from connecting, ffmpeg calls it an input/output error.
		if (/Connection to srt:\S+ failed: Input\/output error/.test(errors)) {
			const rejection = /REJECT reported[^:]*: (.*?)(?: - |$)/m.exec(errors)?.[1];
			return rejection ? `the SRT server refuses the connection: ${rejection}` : 'no SRT server answers';
		}

		return (url ? withoutUrl(reason, url) : reason).replaceAll(/ @ 0x[\da-f]+/g, '');
	};

	return new Program(['ffmpeg', '-hide_banner', '-nostdin', '-loglevel', 'error', ...args], {...options, explain});
}

/** ffmpeg likes to repeat its URL, which may hold a password or a stream key. */
function withoutUrl(reason: string, url: string): string {
	const path = URL.canParse(url) ? new URL(url).pathname.split('/').at(-1)! : '';
	const text = reason.replaceAll(`${url}: `, '').replaceAll(url, 'the URL');
	return path.length > 8 ? text.replaceAll(path, '***') : text;
}
