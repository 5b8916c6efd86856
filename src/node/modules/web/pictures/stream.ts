import {withoutSecrets} from '../../../../base/text/secrets.js';
import {firstBoundary, multipartType, partHeader, partOf} from '../../../../media/containers/multipart.js';
import type {Frame} from '../../../../media/frame.js';
import {FrameLane} from '../../../../net/frame-lane.js';
import {FramePipe} from '../../../../net/frame-pipe.js';
import {Refusal, toRefusal, whenOver, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import {Feed} from './feed.js';
import {parseWanted} from './subject.js';

const maxPictures = 32;

/** Serves one picture as MJPEG. */
export async function serveStream(exchange: Exchange, web: WebContext): Promise<void> {
	const wanted = parseWanted(exchange.query);
	web.seat(exchange);
	const feed = await web.feeds.join(wanted, exchange);
	const pipe = beginParts(exchange);
	if (pipe) watch(feed, pipe, [], exchange, web);
}

/** Serves several pictures in one response, since a browser opens only six connections to a host. */
export function servePictures(exchange: Exchange, web: WebContext): void {
	const pictures = exchange.query.getAll('of').map(query => parseWanted(new URLSearchParams(query)));
	if (pictures.length === 0 || pictures.length > maxPictures) {
		throw new Refusal(400, `give "of" from 1 to ${maxPictures} times, each with the query of one picture.`);
	}

	web.seat(exchange, pictures.length);
	const pipe = beginParts(exchange);
	if (!pipe) return;
	for (const [place, wanted] of pictures.entries()) {
		void web.feeds
			.join(wanted, exchange)
			.catch((error: unknown) => refusedFeed(error, exchange))
			.then(feed => watch(feed, pipe, [partHeader('X-Picture', String(place))], exchange, web));
	}
}

/** One picture that cannot be had must not cost the others theirs. */
function refusedFeed(error: unknown, exchange: Exchange): Feed {
	const feed = new Feed();
	feed.changed({state: 'closed', reason: toRefusal(error).message});
	whenOver(exchange, () => feed.close());
	return feed;
}

/** Sends the head of the response, and gives the pipe for its parts, if it is to have any. */
function beginParts({request, response, signal}: Exchange): FramePipe | undefined {
	if (signal.aborted) return undefined;
	if (!response.socket) throw new Refusal(400, 'a stream cannot be pipelined behind another request.');
	// With no chunked encoding the body is the socket's own bytes, so frames can be written straight to it.
	response.removeHeader('Transfer-Encoding');
	response.writeHead(200, {'Content-Type': multipartType, Connection: 'close', 'X-Accel-Buffering': 'no'});
	if (request.method === 'HEAD') return void response.end();
	response.write(firstBoundary);
	return new FramePipe(response.socket);
}

/** Sends a feed's newest frame whenever the client can take one. */
function watch(feed: Feed, pipe: FramePipe, headers: Buffer[], exchange: Exchange, {node, traffic}: WebContext): void {
	let placeholder: {frame: Frame; header: Buffer} | undefined;
	const wrap = (frame: Frame): Buffer[] => {
		if (frame === placeholder?.frame) return [...headers, placeholder.header, ...partOf(frame)];
		return headers.length > 0 ? [...headers, ...partOf(frame)] : partOf(frame);
	};

	const lane = new FrameLane({wrap}, node.budget);
	lane.connect(pipe);
	traffic.add(lane);
	const detach = feed.attach({
		write: frame => lane.write(frame),
		showPlaceholder(frame, reason) {
			placeholder = {frame, header: partHeader('X-Problem', withoutSecrets(reason))};
			lane.write(frame);
		},
	});
	whenOver(exchange, () => {
		detach();
		lane.close();
		traffic.remove(lane);
	});
}
