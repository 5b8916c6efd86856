import type {IncomingMessage, ServerResponse} from 'node:http';
import {reasonOf} from '../../../base/errors.js';
import {printable, withoutSecrets} from '../../../base/text/sanitize.js';
import {RequestError, Status} from '../../../protocol/status.js';

/** One request, and the response to it. */
export type Exchange = {
	request: IncomingMessage;
	response: ServerResponse;
	path: string;
	query: URLSearchParams;
	/** Aborts when the response has ended, or the client has gone. */
	signal: AbortSignal;
};

/** A request that is not served. The message says why, and is the body of the response. */
export class Refusal extends Error {
	constructor(
		readonly status: number,
		reason: string,
		readonly headers: Record<string, string> = {},
	) {
		super(reason);
	}
}

const statusOfReply: Record<number, number> = {
	[Status.invalidParams]: 400,
	[Status.notFound]: 404,
	[Status.locked]: 403,
};

/** Any error as a refusal whose text is safe to show. */
export function toRefusal(error: unknown): Refusal {
	const reason = printable(withoutSecrets(reasonOf(error)));
	if (error instanceof Refusal) return new Refusal(error.status, reason, error.headers);
	return new Refusal(error instanceof RequestError ? (statusOfReply[error.status] ?? 503) : 500, reason);
}

/** Sends a whole response. */
export function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
	response.writeHead(status, {'Content-Type': type, 'Content-Length': Buffer.byteLength(body)}).end(body);
}

/** Runs `action` when the exchange is over, which it may be already. */
export function whenOver({signal}: Exchange, action: () => void): void {
	if (signal.aborted) action();
	else signal.addEventListener('abort', action, {once: true});
}
