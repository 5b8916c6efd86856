import {withHuffmanTables} from '../../../../media/codecs/jpeg.js';
import {timestampOf} from '../../../../media/containers/multipart.js';
import {freshFrame, NoFrame} from '../../../../media/fresh-frame.js';
import {Refusal, send, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import {parseWanted} from './query.js';

const timeoutSeconds = 10;
/** With a known problem it gives up sooner, so that the reason arrives before the client's own timeout. */
const awayTimeoutSeconds = 2;

/** Serves one JPEG. It is never the placeholder, which would end up in a time-lapse. */
export async function serveSnapshot(exchange: Exchange, web: WebContext): Promise<void> {
	const wanted = parseWanted(exchange.query);
	web.admit(exchange);
	const frame = await freshFrame({
		attach: async reader => web.pictures.attach(wanted, reader),
		linger: reader => web.pictures.linger(wanted, reader),
		patience: problem => (problem ? awayTimeoutSeconds : timeoutSeconds),
		budget: web.node.budget,
		signal: exchange.signal,
	}).catch((error: unknown) => {
		throw error instanceof NoFrame ? new Refusal(503, error.message, {'Retry-After': '2'}) : error;
	});
	web.traffic.snapshots++;
	exchange.response.setHeader('X-Timestamp', timestampOf(frame));
	send(exchange.response, 200, 'image/jpeg', Buffer.concat(withHuffmanTables(frame.data)));
}
