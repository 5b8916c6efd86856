import {errorCode} from '../../../../base/errors.js';
import {Errno, lastErrno} from '../../../../native/libc.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {watchReadable, type Watch} from '../../../../native/v4l2/readiness.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {read} from '../../../../native/v4l2/transfer.js';
import type {BufferListener, IoMethod} from './io-method.js';
import type {NegotiatedFormat} from './negotiate.js';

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
