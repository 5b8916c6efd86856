import {addressOf, Errno, ioctl} from '../../../native/libc.js';
import {nativeAbis, type Abi} from '../../../native/struct-types.js';
import type {ViewOf} from '../../../native/struct.js';
import {V4L2} from '../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../native/v4l2/device-file.js';
import {mapBuffer, type Mapping} from '../../../native/v4l2/memory.js';
import {watchReadable, type Watch} from '../../../native/v4l2/readiness.js';
import {VIDIOC} from '../../../native/v4l2/requests.js';
import {v4l2_buffer, v4l2_plane} from '../../../native/v4l2/structs.js';
import {SystemCallError} from '../../../native/v4l2/system-call-error.js';
import type {Capture, CaptureListener} from './capture.js';
import type {Grant} from './negotiate.js';

// Enough to ride out a pause of the event loop, and few enough that the pause leaves little backlog.
const bufferCount = 4;

/** From CLOCK_MONOTONIC, which drivers stamp frames with, to `performance.now()`. */
const clockOffsetMs = performance.now() - Number(process.hrtime.bigint()) / 1e6;
const plausibleAgeMs = 2000;

/** The struct that names a buffer to the driver, with all that the frame path needs of it worked out beforehand. */
class BufferSlip {
	readonly buffer: ViewOf<typeof v4l2_buffer>;
	/** Present for a multi-planar device. */
	readonly planes: Array<ViewOf<typeof v4l2_plane>> | undefined;
	readonly queueRequest: number;
	readonly dequeueRequest: number;
	readonly #timestamp: ViewOf<typeof v4l2_buffer>['timestamp'];

	constructor({type, planes}: Grant, abi: Abi) {
		this.buffer = v4l2_buffer.create({type, memory: V4L2.MEMORY_MMAP}, abi);
		this.#timestamp = this.buffer.timestamp;
		this.queueRequest = VIDIOC.QBUF.numberOn(abi);
		this.dequeueRequest = VIDIOC.DQBUF.numberOn(abi);
		if (type !== V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE) return;
		const {bytes, items} = v4l2_plane.createArray(planes.length);
		this.planes = items;
		this.buffer.m.planes = addressOf(bytes);
		this.buffer.length = planes.length;
	}

	/** When the frame was captured, or now if the driver's stamp is not to be trusted. */
	get time(): number {
		const now = performance.now();
		if (!(this.buffer.flags & V4L2.BUF_FLAG_TIMESTAMP_MONOTONIC)) return now;
		const time = this.#timestamp.tv_sec * 1000 + this.#timestamp.tv_usec / 1000 + clockOffsetMs;
		return time <= now && time > now - plausibleAgeMs ? time : now;
	}
}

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
		const {buffer, planes} = slip;
		const errno = ioctl(this.file.fd, slip.dequeueRequest, buffer.bytes);
		if (hasFailed) return this.#fail(errno === Errno.ENODEV ? errno : Errno.EIO);
		if (errno) return errno === Errno.EAGAIN ? undefined : this.#fail(errno);
		const mappings = this.#mappings[buffer.index];
		if (!mappings) return this.#fail(Errno.EINVAL);

		for (let index = 0; index < mappings.length; index++) {
			const plane = planes?.[index];
			this.#filled[index] = mappings[index]!.bytes.subarray(plane?.data_offset ?? 0, (plane ?? buffer).bytesused);
		}

		try {
			if (buffer.flags & V4L2.BUF_FLAG_ERROR) this.listener.damaged();
			else this.listener.filled(this.#filled, slip.time);
		} finally {
			this.#requeue(slip);
		}
	}

	#requeue(slip: BufferSlip): void {
		// The listener may have stopped the capture.
		if (!this.#watch) return;
		const errno = ioctl(this.file.fd, slip.queueRequest, slip.buffer.bytes);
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
