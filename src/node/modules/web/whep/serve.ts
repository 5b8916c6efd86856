// The HTTP side of WHEP, the WebRTC-HTTP Egress Protocol.
import {subjectOf} from '../../../core/viewers/path.js';
import {Refusal} from '../../../core/viewers/refusal.js';
import {isFromAfar, readBody, send, whenOver, type Exchange} from '../exchange.js';
import {parseH264Wanted} from '../h264/viewer.js';
import type {WebContext} from '../web-context.js';
import {parseOffer} from './offer.js';
import {sessionsOf, type WhepSessions} from './sessions.js';
import type {WhepUrl} from './url.js';

const sdpType = 'application/sdp';

async function createSession(exchange: Exchange, url: WhepUrl, sessions: WhepSessions): Promise<void> {
	const {request, response, path} = exchange;
	const wanted = parseH264Wanted(
		new URLSearchParams({...Object.fromEntries(url.query), ...subjectOf(url.subjectPath)}),
	);
	if (request.headers['content-type']?.split(';')[0]!.trim().toLowerCase() !== sdpType)
		throw new Refusal(415, `send an SDP offer, with Content-Type: ${sdpType}.`);
	const text = (await readBody(request)).toString();
	const offer = parseOffer(text);
	exchange.signal.throwIfAborted();
	const session = sessions.add(wanted);
	// A refusal, or a player that leaves before its answer.
	whenOver(exchange, () => response.statusCode === 201 || session.close());
	const answer = await session.open(offer, isFromAfar(exchange)).catch((error: unknown) => {
		throw session.signal.reason ?? error;
	});
	session.addCandidates(text);
	// A relative URL keeps a proxy's prefix.
	response.setHeader('Location', path.endsWith('/whep/') ? session.id : `whep/${session.id}`);
	response.setHeader('ETag', `"${session.id}"`);
	response.setHeader('Accept-Patch', 'application/trickle-ice-sdpfrag');
	send(response, 201, sdpType, answer);
}

/** Serves a request to a WHEP endpoint or to one of its sessions. */
export async function serveWhep(exchange: Exchange, web: WebContext, url: WhepUrl): Promise<void> {
	const {request, response, path} = exchange;
	const methods = url.sessionId ? 'OPTIONS, PATCH, DELETE' : 'OPTIONS, POST, PATCH';
	const links = web.node.config['http.stun_servers'].map(server => `<${server}>; rel="ice-server"`);
	if (links.length > 0) response.setHeader('Link', links.join(', '));
	// These count only for an origin that the access rules have let in.
	response.setHeader('Access-Control-Expose-Headers', 'Location, ETag, Link, Accept-Patch');
	response.setHeader('Access-Control-Allow-Methods', 'OPTIONS, POST, PATCH, DELETE');
	if (request.method === 'OPTIONS') return void response.writeHead(204, {Allow: methods, 'Accept-Post': sdpType}).end();
	if (!methods.split(', ').includes(request.method!)) {
		const advice = 'It is for a WHEP player. A browser by itself plays /stream.mp4.';
		throw new Refusal(405, `${path} takes ${methods}. ${advice}`, {Allow: methods});
	}

	const sessions = sessionsOf(web);
	if (request.method === 'POST') return createSession(exchange, url, sessions);
	// Older versions of Mainsail send their candidates to the endpoint, some even before they have the answer's ETag.
	const session = sessions.get(url.sessionId ?? request.headers['if-match']?.replaceAll('"', '') ?? '');
	if (!session && url.sessionId) throw new Refusal(404, 'there is no such session. It may have ended.');
	if (request.method === 'DELETE') {
		session?.close();
		return void response.writeHead(200).end();
	}

	const fragment = await readBody(request);
	session?.addCandidates(fragment.toString());
	response.writeHead(204).end();
}
