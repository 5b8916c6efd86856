import {closeSync} from 'node:fs';
import koffi from 'koffi';
import {lastErrno, libc} from '../libc.js';
import {fixedBytes} from '../struct.js';
import {SystemCallError} from './system-call-error.js';

/** A wait on a descriptor. Close it before the descriptor. */
export type Watch = {
	/** Registers the descriptor anew. */
	renew(): void;
	/** Lets the process end while it waits. */
	unref(): void;
	close(): void;
};

// koffi's handles stop when they are garbage-collected.
const liveHandles = new Set<unknown>();

/** Calls back from the event loop while there is something to read. After a failure it is not called again. */
export function watchReadable(fd: number, onReady: (hasFailed: boolean) => void): Watch {
	// koffi's types say otherwise, but libuv's status comes first.
	const callback = (status: unknown): void => {
		try {
			onReady(status !== 0);
		} catch (error) {
			// koffi would leave the exception pending, to surface in some unrelated call.
			queueMicrotask(() => {
				throw error;
			});
		}
	};

	const handle = koffi.node.poll(fd, {readable: true}, callback);
	liveHandles.add(handle);
	return {
		renew: () => void (liveHandles.has(handle) && handle.start({readable: true}, callback)),
		unref: () => void (liveHandles.has(handle) && handle.unref()),
		close: () => void (liveHandles.delete(handle) && handle.close()),
	};
}

const createEpoll = libc.func('int epoll_create1(int flags)');
const controlEpoll = libc.func('int epoll_ctl(int epoll, int operation, int fd, void *event)');
const waitOnEpoll = libc.func('int epoll_wait(int epoll, void *events, int count, int timeout)');
const EPOLL = {CLOEXEC: 0x8_0000, CTL_ADD: 1, PRI: 0x2, EDGE_TRIGGERED: 0x8000_0000};

/**
 * Calls back once each time that V4L2 events arrive or the device goes. They are signalled by POLLPRI, which koffi
 * cannot wait for, so an epoll descriptor in between turns that into plain readability.
 */
export function watchEvents(fd: number, onEvents: () => void): () => void {
	const epoll = createEpoll(EPOLL.CLOEXEC) as number;
	if (epoll < 0) throw new SystemCallError('epoll_create1', lastErrno());
	// epoll_event is 12 or 16 bytes, and starts with the mask on every ABI.
	const event = fixedBytes(16);
	event.writeUInt32LE(EPOLL.PRI + EPOLL.EDGE_TRIGGERED);
	if (controlEpoll(epoll, EPOLL.CTL_ADD, fd, event) !== 0) {
		const errno = lastErrno();
		closeSync(epoll);
		throw new SystemCallError('epoll_ctl', errno);
	}

	const watch = watchReadable(epoll, () => {
		waitOnEpoll(epoll, event, 1, 0);
		onEvents();
	});
	watch.unref();
	return () => {
		watch.close();
		closeSync(epoll);
	};
}
