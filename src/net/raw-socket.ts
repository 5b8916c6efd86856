// Every use of Node's private socket handle is here, each with a public fallback.
import net from 'node:net';
import type {Duplex} from 'node:stream';

type WithHandle = {_handle?: {fd?: number; useUserBuffer?: unknown} | null};

const isForbidden = Boolean(process.env.VCONSOLE_NO_RAW_SOCKETS);
const handleOf = (socket: Duplex): WithHandle['_handle'] => (isForbidden ? undefined : (socket as WithHandle)._handle);

/** The descriptor under a socket, for asking the kernel about it. It is valid until the socket is destroyed. */
export function descriptorOf(socket: Duplex): number | undefined {
	const fd = socket.destroyed ? undefined : handleOf(socket)?.fd;
	return fd !== undefined && fd >= 0 ? fd : undefined;
}

/** Memory that a socket can read straight into. */
export type ReadTarget = {room(): Buffer; received(count: number): void};

/**
 * Remakes a socket that was accepted paused, so that it reads straight into `target`: `createServer` ignores `onread`.
 * Gives nothing, and leaves the socket alone, if that cannot be done.
 */
export function readInto(accepted: Duplex, target: ReadTarget): net.Socket | undefined {
	const handle = handleOf(accepted);
	const isUntouched = accepted instanceof net.Socket && accepted.isPaused() && accepted.bytesRead === 0;
	if (!isUntouched || 'encrypted' in accepted || typeof handle?.useUserBuffer !== 'function') return undefined;
	(accepted as WithHandle)._handle = null;
	accepted.destroy();
	const onread = {buffer: () => target.room(), callback: (count: number) => void target.received(count)};
	return new net.Socket({handle, onread, allowHalfOpen: true} as net.SocketConstructorOpts);
}

let kernel: typeof import('../native/tcp.js') | undefined;
let loading: Promise<unknown> | undefined;

/** The kernel's view of TCP sockets. It loads on first use, and is missing until then and where koffi cannot run. */
export function kernelTcp(): typeof kernel {
	loading ??= import('../native/tcp.js').then(
		loaded => (kernel = loaded),
		() => undefined,
	);
	return kernel;
}
