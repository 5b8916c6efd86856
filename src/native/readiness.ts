import koffi from 'koffi';

/** A wait on a descriptor. Close it before the descriptor. */
export type Watch = {
	/** Lets the process end while it waits. */
	unref(): void;
	close(): void;
};

// koffi's handles stop when they are garbage-collected.
const liveHandles = new Set<unknown>();

type OnReady = (hasFailed: boolean) => void;

/**
 * Calls back from the event loop while there is something to read. After a failure it is not called again. Never give
 * it a V4L2 descriptor: the event loop would wait for that driver's lock.
 */
export const watchReadable = (fd: number, onReady: OnReady): Watch => watch(fd, {readable: true}, onReady);

/** The same, while there is room to write. */
export const watchWritable = (fd: number, onReady: OnReady): Watch => watch(fd, {writable: true}, onReady);

function watch(fd: number, events: {readable: true} | {writable: true}, onReady: OnReady): Watch {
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

	const handle = koffi.node.poll(fd, events, callback);
	liveHandles.add(handle);
	return {
		unref: () => void (liveHandles.has(handle) && handle.unref()),
		close: () => void (liveHandles.delete(handle) && handle.close()),
	};
}
