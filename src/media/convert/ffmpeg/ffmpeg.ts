import {text} from 'node:stream/consumers';
import {Program, type ProgramOptions} from '../../../base/program.js';
import {dialectOf, type Dialect} from './dialect.js';
import {explainFailure} from './failures.js';

/** A first start from an SD card takes seconds. */
const versionPatienceMs = 10_000;

let knownDialect: Promise<Dialect> | undefined;

/**
 * The one way to run ffmpeg: quietly, so that all it writes to stderr is an error. Take the options that differ between
 * versions, such as `-vsync`, from `ffmpegDialect`.
 */
export function runFfmpeg(args: string[], {url, ...options}: ProgramOptions & {url?: string} = {}): Program {
	const explain = (reason: string, errors: string): string => {
		// An upgrade may have replaced ffmpeg under a running node.
		if (/Unrecognized option|Option \S+ not found/.test(errors)) knownDialect = undefined;
		return explainFailure(reason, errors, url);
	};

	return new Program(['ffmpeg', '-hide_banner', '-nostdin', '-loglevel', 'error', ...args], {...options, explain});
}

/** What `ffmpeg -version` prints. Throws if ffmpeg does not run. */
export async function ffmpegBanner(): Promise<string> {
	const ffmpeg = runFfmpeg(['-version']);
	const timer = setTimeout(() => void ffmpeg.stop(), versionPatienceMs);
	const [banner, reason] = await Promise.all([text(ffmpeg.stdout).catch(() => ''), ffmpeg.ended]);
	clearTimeout(timer);
	if (ffmpeg.exitCode !== 0) throw new Error(reason);
	return banner;
}

/** The options of this machine's ffmpeg. The first call runs ffmpeg. It never rejects: the next `runFfmpeg` says why. */
export async function ffmpegDialect(): Promise<Dialect> {
	knownDialect ??= ffmpegBanner().then(dialectOf, () => {
		knownDialect = undefined;
		return dialectOf('');
	});
	return knownDialect;
}
