import {Codec} from '../../../protocol/formats.js';
import {subjectOf} from '../../core/viewers/path.js';
import {parseWanted, type Wanted} from '../../core/viewers/query.js';
import {Refusal} from '../../core/viewers/refusal.js';

/** What a URL asks for. */
export type Presentation = {
	wanted: Wanted;
	/** `next` waits for the next key frame, and `now` starts with the current GOP. */
	start: 'now' | 'next' | undefined;
	/** The path and query, for the log. */
	name: string;
	/** Whether the URL is that of the sound track. */
	isSound: boolean;
	soundUrl: string;
	/** The URL of the video track. It is absolute, since players disagree on how a relative URL joins a query. */
	trackUrl: string;
};

/** Reads the URL of a presentation or of its track. */
export function parsePresentation(url: string): Presentation {
	const [, scheme, authority, fullPath, search = ''] = /^(rtsp:\/\/)([^/?]*)([^?]*)(\?.*)?$/is.exec(url) ?? [];
	if (authority === undefined) throw new Refusal(400, 'the URL must start with rtsp://.');
	const path = fullPath!.replace(/\/trackID=[01]$/, '').replace(/\/$/, '');
	const query = new URLSearchParams(search);
	for (const [name, value] of Object.entries(subjectOf(path))) query.set(name, value);
	const start = query.get('start') ?? undefined;
	if (start !== undefined && start !== 'now' && start !== 'next') throw new Refusal(400, 'start must be now or next.');
	const wanted = parseWanted(query, Codec.h264);
	const urlOf = (track: number): string =>
		`${scheme}${authority.slice(authority.lastIndexOf('@') + 1)}${path}/trackID=${track}${search}`;
	return {
		wanted: {...wanted, rendition: {...wanted.rendition, alsoTakes: [Codec.h265]}},
		start,
		name: (path || '/') + search,
		isSound: fullPath!.endsWith('/trackID=1'),
		soundUrl: urlOf(1),
		trackUrl: urlOf(0),
	};
}
