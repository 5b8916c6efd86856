// Every use of a socket's private parts is here, each with a public fallback.
import type {Readable, Writable} from 'node:stream';

type Handle = {fd?: number; useUserBuffer?: (buffer: Buffer) => void};

const isForbidden = Boolean(process.env.VCONSOLE_NO_RAW_SOCKETS);
const handleOf = (socket: Readable | Writable): Handle | null | undefined =>
	isForbidden || socket.destroyed ? undefined : (socket as {_handle?: Handle | null})._handle;

/** The descriptor under a socket, for asking the kernel about it. It is valid until the socket is destroyed. */
export function descriptorOf(socket: Writable): number | undefined {
	const fd = handleOf(socket)?.fd;
	return fd !== undefined && fd >= 0 ? fd : undefined;
}

/** Memory that a socket can read straight into. */
export type ReadTarget = {room(): Buffer; received(count: number): void};

/**
 * Makes a socket read straight into `target` from now on, in place of its `data` events, if that can be done. It is the
 * `onread` option, which Node ignores for accepted sockets, TLS over a socket, and the pipes of a child process.
 */
export function readInto(socket: Readable, target: ReadTarget): void {
	const handle = handleOf(socket);
	if (!handle?.useUserBuffer || socket.readableLength > 0) return;
	const symbols = Object.getOwnPropertySymbols(socket);
	const [buffer, nextBuffer, callback] = ['kBuffer', 'kBufferGen', 'kBufferCb'].map(name =>
		symbols.find(({description}) => description === name),
	);
	if (!buffer || !nextBuffer || !callback) return;
	const room = target.room();
	Object.assign(socket, {
		[buffer]: room,
		[nextBuffer]: () => target.room(),
		[callback]: (count: number) => target.received(count),
	});
	handle.useUserBuffer(room);
}
