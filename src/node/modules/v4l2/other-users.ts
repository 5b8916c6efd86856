import {addressOf, Errno} from '../../../native/libc.js';
import {nativeAbis} from '../../../native/struct-types.js';
import {V4L2} from '../../../native/v4l2/constants.js';
import {withFile, type DeviceFile} from '../../../native/v4l2/device-file.js';
import {countOpens, type OpenCount} from '../../../native/v4l2/open-watch.js';
import {VIDIOC} from '../../../native/v4l2/requests.js';
import {v4l2_plane} from '../../../native/v4l2/structs.js';
import type {Device} from '../../core/provider.js';
import {captureType} from './capture/modes.js';
import {findHolders, holderWith, nameCapturers, type Holder} from '../../../base/holders.js';

/** What the watch needs from its camera. */
export type WatchedCamera = {
	readonly info: Device['info'];
	/** This node's own sources that have it open. */
	readonly sources: ReadonlySet<{isCapturing: boolean; file: DeviceFile | undefined}>;
	open(): Promise<DeviceFile>;
	exclusive<T>(work: () => Promise<T>): Promise<T>;
};

/** A program that this user cannot see gets so long from opening a camera to capturing. */
const attentionMs = 10_000;
const maxPlanes = 8;

/** Whether any program has buffers on a device, which it needs to capture. Asking changes nothing. */
async function hasBuffers(file: DeviceFile, type: number): Promise<boolean> {
	const {bytes: planes} = v4l2_plane.createArray(maxPlanes);
	let errno: number = Errno.ENOTTY;
	for (const abi of nativeAbis) {
		const buffer = VIDIOC.QUERYBUF.struct.create({type, memory: V4L2.MEMORY_MMAP, length: maxPlanes}, abi);
		buffer.m.planes = addressOf(planes);
		if (errno === Errno.ENOTTY) errno = await file.attempt(VIDIOC.QUERYBUF, buffer);
	}

	if (errno !== Errno.EBUSY) return errno === 0;
	// Before Linux 6.17, uvcvideo answers only the program that has claimed the camera. Asking for no buffers shows one.
	const none = VIDIOC.REQBUFS.struct.create({count: 0, type, memory: V4L2.MEMORY_MMAP});
	return (await file.attempt(VIDIOC.REQBUFS, none)) === Errno.EBUSY;
}

/** Tells which other program captures from a camera. The camera is asked only while another program has it open. */
export class OtherUsers {
	/** Such as `ffmpeg (pid 812)`. Empty if none captures. */
	capturer = '';
	readonly #opens: OpenCount;
	#openCount = 0;
	#holders: Holder[] = [];
	/** The first look is for a program that came before this node. */
	#attentiveUntil = Infinity;
	#isLooking = false;
	#takeOvers = 0;

	constructor(
		private readonly camera: WatchedCamera,
		private readonly onChange: () => void,
	) {
		this.#opens = countOpens(camera.info.path);
	}

	/** Call this about once a second. */
	async look(): Promise<void> {
		if (this.#isLooking || this.#isOurs()) return;
		// A program that has closed the camera again is of no interest. Two nodes would else wake each other for ever.
		const wasOpened = this.#opens.count > this.#openCount;
		this.#openCount = this.#opens.count;
		const now = performance.now();
		if (!wasOpened && !this.capturer && this.#holders.length === 0 && now > this.#attentiveUntil) return;
		if (wasOpened || this.#attentiveUntil === Infinity) this.#attentiveUntil = wasOpened ? now + attentionMs : 0;

		this.#isLooking = true;
		const takeOvers = this.#takeOvers;
		const capturer = await this.#findCapturer(wasOpened).catch(() => '');
		if (takeOvers === this.#takeOvers) this.#set(capturer);
		this.#isLooking = false;
	}

	/** This node's own capture has started, so any other program's has ended. */
	takenOver(): void {
		this.#takeOvers++;
		this.#set('');
	}

	stop(): void {
		this.#opens.stop();
	}

	#isOurs(): boolean {
		return [...this.camera.sources].some(({isCapturing}) => isCapturing);
	}

	async #isBusy(): Promise<boolean> {
		const {camera} = this;
		const ask = async (file: DeviceFile): Promise<boolean> => hasBuffers(file, captureType(camera.info.caps));
		// To any other descriptor, this node's own claim on the camera would look like another program's.
		const [source] = camera.sources;
		return !this.#isOurs() && (source?.file ? ask(source.file) : withFile(camera.open(), ask));
	}

	async #findCapturer(wasOpened: boolean): Promise<string> {
		const {path} = this.camera.info;
		const isBusy = await this.camera.exclusive(async () => this.#isBusy());
		const known = await Promise.all(this.#holders.map(async ({pid}) => holderWith(pid, path)));
		// Where one program has left, another may have come.
		const mustSearch = wasOpened || known.includes(undefined) || (isBusy && !this.capturer);
		this.#holders = mustSearch ? await findHolders(path) : (known as Holder[]);
		return isBusy ? nameCapturers(this.#holders) || 'another program' : '';
	}

	#set(capturer: string): void {
		if (capturer === this.capturer) return;
		this.capturer = capturer;
		this.onChange();
	}
}
