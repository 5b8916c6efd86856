import {withHuffmanTables} from '../../../../media/codecs/jpeg.js';
import {timestampOf} from '../../../../media/containers/multipart.js';
import type {Frame} from '../../../../media/frame.js';
import {Refusal, send, whenOver, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import type {Feed} from './feed.js';
import {parseWanted} from './subject.js';

const timeoutSeconds = 10;
/** With a known problem it gives up sooner, so that the reason arrives before the client's own timeout. */
const awayTimeoutSeconds = 2;

/** Serves one JPEG. It is never the placeholder, which would end up in a time-lapse. */
export async function serveSnapshot(exchange: Exchange, web: WebContext): Promise<void> {
	const askedAt = performance.now();
	const wanted = parseWanted(exchange.query);
	web.seat(exchange);
	const frame = await freshFrame(await web.feeds.join(wanted, exchange), askedAt, exchange);
	web.traffic.snapshots++;
	exchange.response.setHeader('X-Timestamp', timestampOf(frame));
	send(exchange.response, 200, 'image/jpeg', Buffer.concat(withHuffmanTables(frame.data)));
}

/** The first frame taken after the request, and after a camera's warm-up. */
async function freshFrame(feed: Feed, askedAt: number, exchange: Exchange): Promise<Frame> {
	let notBefore = askedAt;
	let problem = '';
	let detach: (() => void) | undefined;
	let timer: NodeJS.Timeout | undefined;
	try {
		return await new Promise<Frame>((resolve, reject) => {
			let seconds = 0;
			const giveUp = (): void =>
				reject(new Refusal(503, `no frame came in ${seconds} s${problem && `: ${problem}`}`, {'Retry-After': '2'}));
			timer = setInterval(() => ++seconds >= (problem ? awayTimeoutSeconds : timeoutSeconds) && giveUp(), 1000);
			whenOver(exchange, giveUp);
			detach = feed.attach({
				write: frame => void (frame.time >= notBefore && resolve(frame.keep())),
				isReady: () => performance.now() >= notBefore,
				changed({reason, settlesAt = 0}) {
					problem = reason;
					notBefore = Math.max(notBefore, settlesAt);
				},
			});
		});
	} finally {
		clearInterval(timer);
		detach?.();
	}
}
