import {errorCode} from '../../../../base/errors.js';
import {Errno, ioctl, lastErrno} from '../../../../native/libc.js';
import {nativeAbis} from '../../../../native/struct-types.js';
import {V4L2} from '../../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {mapBuffer, type Mapping} from '../../../../native/v4l2/memory.js';
import {watchReadable, type Watch} from '../../../../native/v4l2/readiness.js';
import {VIDIOC} from '../../../../native/v4l2/requests.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {read} from '../../../../native/v4l2/transfer.js';
import {BufferDescriptor} from './buffer-descriptor.js';
import type {NegotiatedFormat} from './negotiate.js';

/** Where a capture delivers. The planes are valid only until `filled` returns. */
export type BufferListener = {
	filled: (planes: Buffer[], time: number) => void;
	/** The driver knows that this frame is bad. */
	damaged: () => void;
	/** No more frames will come. The capture must still be stopped. */
	failed: (error: unknown) => void;
};

/** One way to get frames out of a driver. It is started once. */
export type IoMethod = {
	start(): Promise<void>;
	/** Frees what `start` took, also after it failed. Nothing is delivered once this has been called. */
	stop(): Promise<void>;
};

// Enough to ride out a pause of the event loop, and few enough that the pause leaves little backlog.
const bufferCount = 4;

/** Captures into the driver's own buffers, and lends them out without a copy. */
export class MappedCapture implements IoMethod {
	/** The planes of each buffer. */
	readonly #mappings: Mapping[][] = [];
	readonly #filled: Buffer[] = [];
	#watch: Watch | undefined;

	/** @param isLoopback v4l2loopback 0.12 wakes only a wait that began while it had no frame, so each needs a new one. */
	constructor(
		private readonly file: DeviceFile,
		private readonly negotiated: NegotiatedFormat,
		private readonly listener: BufferListener,
		private readonly isLoopback: boolean,
	) {}

	async start(): Promise<void> {
		const {file} = this;
		const {type} = this.negotiated;
		const {count} = await file.call(VIDIOC.REQBUFS, {count: bufferCount, type, memory: V4L2.MEMORY_MMAP});
		if (count === 0) throw new SystemCallError('ioctl', Errno.ENOMEM);
		const descriptor = await this.#makeDescriptor();
		for (let index = 0; index < count; index++) {
			descriptor.buffer.index = index;
			const {m, length} = await file.send(VIDIOC.QUERYBUF, descriptor.buffer);
			const places = descriptor.planes?.map(plane => [plane.m.mem_offset, plane.length] as const) ?? [
				[m.offset, length],
			];
			const mappings: Mapping[] = [];
			this.#mappings.push(mappings);
			for (const [offset, size] of places) mappings.push(await mapBuffer(file, offset, size));
			await file.send(VIDIOC.QBUF, descriptor.buffer);
		}

		await file.call(VIDIOC.STREAMON, {type});
		this.#watch = watchReadable(file.fd, hasFailed => this.#takeFrame(descriptor, hasFailed));
	}

	async stop(): Promise<void> {
		this.#stopWaiting();
		const {type} = this.negotiated;
		await this.file.attempt(VIDIOC.STREAMOFF, VIDIOC.STREAMOFF.struct.create({type}));
		this.#filled.length = 0;
		for (const mapping of this.#mappings.splice(0).flat()) mapping.unmap();
		await this.file.attempt(VIDIOC.REQBUFS, VIDIOC.REQBUFS.struct.create({count: 0, type, memory: V4L2.MEMORY_MMAP}));
	}

	/** A descriptor with the size of `time_t` that the driver knows. */
	async #makeDescriptor(): Promise<BufferDescriptor> {
		const descriptors = nativeAbis.map(abi => new BufferDescriptor(this.negotiated, abi));
		for (const descriptor of descriptors.slice(0, -1)) {
			if ((await this.file.attempt(VIDIOC.QUERYBUF, descriptor.buffer)) !== Errno.ENOTTY) return descriptor;
		}

		return descriptors.at(-1)!;
	}

	#takeFrame(descriptor: BufferDescriptor, hasFailed: boolean): void {
		const errno = ioctl(this.file.fd, descriptor.dequeueRequest, descriptor.bytes);
		if (hasFailed) return this.#fail(errno === Errno.ENODEV ? errno : Errno.EIO);
		if (errno) return errno === Errno.EAGAIN ? undefined : this.#fail(errno);
		const mappings = this.#mappings[descriptor.index];
		if (!mappings) return this.#fail(Errno.EINVAL);
		for (let plane = 0; plane < mappings.length; plane++)
			this.#filled[plane] = descriptor.filledPart(plane, mappings[plane]!.bytes);

		try {
			if (descriptor.isDamaged) this.listener.damaged();
			else this.listener.filled(this.#filled, descriptor.time);
		} finally {
			this.#requeue(descriptor);
		}
	}

	#requeue(descriptor: BufferDescriptor): void {
		// The listener may have stopped the capture.
		if (!this.#watch) return;
		const errno = ioctl(this.file.fd, descriptor.queueRequest, descriptor.bytes);
		if (errno) this.#fail(errno);
		else if (this.isLoopback) this.#watch.renew();
	}

	#fail(errno: number): void {
		this.#stopWaiting();
		this.listener.failed(new SystemCallError('ioctl', errno));
	}

	#stopWaiting(): void {
		this.#watch?.close();
		this.#watch = undefined;
	}
}

/** Captures with `read()`, from drivers that cannot stream. Only closing stops that, so it has a descriptor of its own. */
export class ReadCapture implements IoMethod {
	readonly #bytes: Buffer;
	#file: DeviceFile | undefined;
	#watch: Watch | undefined;

	constructor(
		private readonly open: () => Promise<DeviceFile>,
		{planes, format}: NegotiatedFormat,
		private readonly listener: BufferListener,
	) {
		this.#bytes = Buffer.alloc(planes[0]!.size || format.width * format.height * 4);
	}

	async start(): Promise<void> {
		const file = await this.open();
		this.#file = file;
		// The first read starts the camera, which can block and is where a refusal shows.
		await file.run(read, file.fd, this.#bytes, this.#bytes.length).catch((error: unknown) => {
			if (errorCode(error) !== 'EAGAIN') throw error;
		});
		this.#watch = watchReadable(file.fd, hasFailed => this.#takeFrame(file, hasFailed));
	}

	async stop(): Promise<void> {
		this.#watch?.close();
		await this.#file?.close();
	}

	#takeFrame(file: DeviceFile, hasFailed: boolean): void {
		const length = read(file.fd, this.#bytes, this.#bytes.length) as number;
		const errno = length < 0 ? lastErrno() : 0;
		if (!hasFailed && !errno) return this.listener.filled([this.#bytes.subarray(0, length)], performance.now());
		if (!hasFailed && (errno === Errno.EAGAIN || errno === Errno.EINTR)) return;
		this.#watch?.close();
		this.listener.failed(new SystemCallError('read', errno === Errno.ENODEV ? errno : Errno.EIO));
	}
}
