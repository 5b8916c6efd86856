import {Errno, ioctl} from '../../../native/libc.js';
import {nativeAbis} from '../../../native/struct-types.js';
import {V4L2} from '../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../native/v4l2/device-file.js';
import {mapBuffer, type Mapping} from '../../../native/v4l2/memory.js';
import {watchReadable, type Watch} from '../../../native/v4l2/readiness.js';
import {VIDIOC} from '../../../native/v4l2/requests.js';
import {SystemCallError} from '../../../native/v4l2/system-call-error.js';
import {BufferSlip} from './buffer-slip.js';
import type {Capture, CaptureListener} from './capture.js';
import type {Grant} from './negotiate.js';

// Enough to ride out a pause of the event loop, and few enough that the pause leaves little backlog.
const bufferCount = 4;

/** Captures into the driver's own buffers, and lends them out without a copy. */
export class MappedCapture implements Capture {
	/** The planes of each buffer. */
	readonly #mappings: Mapping[][] = [];
	readonly #filled: Buffer[] = [];
	#watch: Watch | undefined;

	/** @param isLoopback v4l2loopback 0.12 wakes only a wait that began while it had no frame, so each needs a new one. */
	constructor(
		private readonly file: DeviceFile,
		private readonly grant: Grant,
		private readonly listener: CaptureListener,
		private readonly isLoopback: boolean,
	) {}

	async start(): Promise<void> {
		const {file} = this;
		const {type} = this.grant;
		const {count} = await file.call(VIDIOC.REQBUFS, {count: bufferCount, type, memory: V4L2.MEMORY_MMAP});
		if (count === 0) throw new SystemCallError('ioctl', Errno.ENOMEM);
		const slip = await this.#makeSlip();
		for (let index = 0; index < count; index++) {
			slip.buffer.index = index;
			const {m, length} = await file.send(VIDIOC.QUERYBUF, slip.buffer);
			const places = slip.planes?.map(plane => [plane.m.mem_offset, plane.length] as const) ?? [[m.offset, length]];
			const mappings: Mapping[] = [];
			this.#mappings.push(mappings);
			for (const [offset, size] of places) mappings.push(await mapBuffer(file, offset, size));
			await file.send(VIDIOC.QBUF, slip.buffer);
		}

		await file.call(VIDIOC.STREAMON, {type});
		this.#watch = watchReadable(file.fd, hasFailed => this.#takeFrame(slip, hasFailed));
	}

	async stop(): Promise<void> {
		this.#stopWaiting();
		const {type} = this.grant;
		await this.file.attempt(VIDIOC.STREAMOFF, VIDIOC.STREAMOFF.struct.create({type}));
		this.#filled.length = 0;
		for (const mapping of this.#mappings.splice(0).flat()) mapping.unmap();
		await this.file.attempt(VIDIOC.REQBUFS, VIDIOC.REQBUFS.struct.create({count: 0, type, memory: V4L2.MEMORY_MMAP}));
	}

	/** A slip with the size of `time_t` that the driver knows. */
	async #makeSlip(): Promise<BufferSlip> {
		const slips = nativeAbis.map(abi => new BufferSlip(this.grant, abi));
		for (const slip of slips.slice(0, -1)) {
			if ((await this.file.attempt(VIDIOC.QUERYBUF, slip.buffer)) !== Errno.ENOTTY) return slip;
		}

		return slips.at(-1)!;
	}

	#takeFrame(slip: BufferSlip, hasFailed: boolean): void {
		const errno = ioctl(this.file.fd, slip.dequeueRequest, slip.bytes);
		if (hasFailed) return this.#fail(errno === Errno.ENODEV ? errno : Errno.EIO);
		if (errno) return errno === Errno.EAGAIN ? undefined : this.#fail(errno);
		const mappings = this.#mappings[slip.index];
		if (!mappings) return this.#fail(Errno.EINVAL);
		for (let plane = 0; plane < mappings.length; plane++)
			this.#filled[plane] = slip.filledPart(plane, mappings[plane]!.bytes);

		try {
			if (slip.isDamaged) this.listener.damaged();
			else this.listener.filled(this.#filled, slip.time);
		} finally {
			this.#requeue(slip);
		}
	}

	#requeue(slip: BufferSlip): void {
		// The listener may have stopped the capture.
		if (!this.#watch) return;
		const errno = ioctl(this.file.fd, slip.queueRequest, slip.bytes);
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
