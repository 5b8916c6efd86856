import type {IncomingMessage, ServerResponse} from 'node:http';
import type {Socket} from 'node:net';
import {isThisMachine, plainHost} from '../../../base/address.js';
import {Refusal} from '../../core/viewers/refusal.js';

const maxBodyBytes = 65_536;

/** One request, and the response to it. */
export type Exchange = {
	request: IncomingMessage;
	response: ServerResponse;
	path: string;
	query: URLSearchParams;
	/** Aborts when the response has ended, or the client has gone. */
	signal: AbortSignal;
};

/** Whether the client is on another machine, also behind a proxy that says so. */
export const isFromAfar = ({request: {socket, headers}}: Exchange): boolean =>
	!isThisMachine(plainHost(socket.remoteAddress)) ||
	['forwarded', 'x-forwarded-for', 'x-real-ip'].some(name => name in headers);

export async function readBody(request: IncomingMessage): Promise<Buffer> {
	const tooLarge = new Refusal(413, `the body passes the limit of ${maxBodyBytes} bytes.`, {Connection: 'close'});
	if (Number(request.headers['content-length']) > maxBodyBytes) throw tooLarge;
	const chunks: Buffer[] = [];
	let length = 0;
	for await (const chunk of request.iterator({destroyOnReturn: false}) as AsyncIterable<Buffer>) {
		length += chunk.length;
		if (length > maxBodyBytes) throw tooLarge;
		chunks.push(chunk);
	}

	return Buffer.concat(chunks);
}

/** Sends a whole response. */
export function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
	response.writeHead(status, {'Content-Type': type, 'Content-Length': Buffer.byteLength(body)}).end(body);
}

/** Sends the head of a response that has no end, and gives the socket for its body, if it is to have one. */
export function beginEndless({request, response, signal}: Exchange, type: string): Socket | undefined {
	if (signal.aborted) return undefined;
	if (!response.socket) throw new Refusal(400, 'a stream cannot be pipelined behind another request.');
	// With no chunked encoding the body is the socket's own bytes, so frames can be written straight to it.
	response.removeHeader('Transfer-Encoding');
	response.writeHead(200, {'Content-Type': type, Connection: 'close', 'X-Accel-Buffering': 'no'});
	if (request.method === 'HEAD') return void response.end();
	response.flushHeaders();
	return response.socket;
}

/** Runs `action` when the exchange is over, which it may be already. */
export function whenOver({signal}: Exchange, action: () => void): void {
	if (signal.aborted) action();
	else signal.addEventListener('abort', action, {once: true});
}
