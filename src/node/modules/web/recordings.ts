import path from 'node:path';
import {pipeline} from 'node:stream/promises';
import {inspectRecording, readRecording} from '../../../controller/recording-reader.js';
import {findViewedNode} from '../../core/viewers/finder.js';
import {decodePath} from '../../core/viewers/path.js';
import {Refusal} from '../../core/viewers/refusal.js';
import type {Exchange} from './exchange.js';
import type {WebContext} from './web-context.js';

/** One range, with `end` past its last byte. Nothing for any other header, which RFC 9110 lets a server ignore. */
function rangeOf(header: string, bytes: number): {start: number; end: number} | undefined {
	const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/i.exec(header) ?? [];
	if (!(first || last) || (first && last && Number(last) < Number(first))) return undefined;
	const start = first ? Number(first) : Math.max(0, bytes - Number(last));
	if (start >= bytes)
		throw new Refusal(416, `the recording has ${bytes} bytes.`, {'Content-Range': `bytes */${bytes}`});
	return {start, end: first && last ? Math.min(Number(last) + 1, bytes) : bytes};
}

/** Serves `/recordings/NAME`, of this node or of the one that `node=` names. */
export async function serveRecording(exchange: Exchange, web: WebContext): Promise<void> {
	const {request, response, query, signal} = exchange;
	web.admit(exchange);
	const name = decodePath(exchange.path.slice('/recordings/'.length));
	const session = await findViewedNode(web.network, query.get('node') ?? 'local');
	const {bytes, modified} = await inspectRecording(session, name);
	const tag = `"${bytes}-${modified}"`;
	const lastModified = new Date(modified).toUTCString();
	// A download that resumes must not join parts of two states of a file.
	const isCurrent = [undefined, tag, lastModified].includes(request.headers['if-range'] as string | undefined);
	const range = isCurrent ? rangeOf(request.headers.range ?? '', bytes) : undefined;
	const {start, end} = range ?? {start: 0, end: bytes};
	const fileName = encodeURIComponent(path.basename(name)).replaceAll(
		/['()*]/g,
		mark => `%${mark.charCodeAt(0).toString(16)}`,
	);
	response.writeHead(range ? 206 : 200, {
		'Content-Type': 'video/x-matroska',
		'Content-Length': end - start,
		'Content-Disposition': `attachment; filename*=UTF-8''${fileName}`,
		'Accept-Ranges': 'bytes',
		'Last-Modified': lastModified,
		ETag: tag,
		...(range && {'Content-Range': `bytes ${start}-${end - 1}/${bytes}`}),
	});
	if (request.method === 'HEAD') response.end();
	else await pipeline(readRecording(session, name, {start, end}, signal), response);
}
