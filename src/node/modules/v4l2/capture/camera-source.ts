import {errorCode, reasonOf} from '../../../../base/errors.js';
import {FrameParser} from '../../../../media/codecs/frame-parser.js';
import type {Track} from '../../../../media/frame.js';
import type {ModeRequest, Source, SourceListener} from '../../../../media/source.js';
import {V4L2} from '../../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {Codec} from '../../../../protocol/formats.js';
import {refused} from '../../../../protocol/status.js';
import type {Device} from '../../../core/provider.js';
import {isGone, titleOf} from '../failures.js';
import {loopbackDriver} from '../probe.js';
import {chooseMode} from './choose-mode.js';
import {MappedCapture, ReadCapture, type BufferListener, type IoMethod} from './io-methods.js';
import {captureType, listModes} from './modes.js';
import {negotiate, type NegotiatedFormat} from './negotiate.js';
import {pictureMaker} from './pictures.js';

/** The settings that reach the cameras. */
export type CameraOptions = {acceptUnterminatedJpeg: boolean};

/** What a source needs from its device. */
export type Camera = {
	readonly info: Device['info'];
	open(): Promise<DeviceFile>;
	/** An error for the operator, which names the device. */
	explain(error: unknown): Promise<Error>;
	/** Writes its settings again. */
	restoreControls(): Promise<void>;
};

/** Frames from a V4L2 camera. */
export class CameraSource implements Source {
	#opened: {file: DeviceFile; negotiated: NegotiatedFormat; parser: FrameParser} | undefined;
	#capture: IoMethod | undefined;

	constructor(
		private readonly camera: Camera,
		private readonly options: CameraOptions,
	) {}

	async open(request: ModeRequest): Promise<Track[]> {
		let file: DeviceFile | undefined;
		try {
			file = await this.camera.open();
			const negotiated = await this.#setMode(file, request);
			this.#opened = {file, negotiated, parser: new FrameParser(negotiated.format)};
			return [this.#opened.parser.track];
		} catch (error) {
			await file?.close();
			throw await this.camera.explain(error);
		}
	}

	async start(listener: SourceListener): Promise<void> {
		if (!this.#opened) throw new Error('the camera was started before it was opened');
		const {file, negotiated, parser} = this.#opened;
		const {caps, driver} = this.camera.info;
		const receiver = this.#receiver(negotiated, parser, listener);
		this.#capture =
			caps & V4L2.CAP_STREAMING
				? new MappedCapture(file, negotiated, receiver, driver === loopbackDriver)
				: new ReadCapture(async () => this.camera.open(), negotiated, receiver);
		try {
			await this.#capture.start();
		} catch (error) {
			await this.stop();
			throw await this.camera.explain(this.#startFailure(error, negotiated));
		}
	}

	async stop(): Promise<void> {
		const capture = this.#capture;
		this.#capture = undefined;
		await capture?.stop();
	}

	async close(): Promise<void> {
		await this.stop();
		await this.#opened?.file.close();
		this.#opened = undefined;
	}

	async #setMode(file: DeviceFile, request: ModeRequest): Promise<NegotiatedFormat> {
		const {caps, driver} = this.camera.info;
		const choice = chooseMode(await listModes(file, caps, request), request);
		// A loopback device's rate belongs to the program that feeds it.
		const wanted = choice && driver === loopbackDriver ? {...choice, fpsN: 0} : choice;
		const negotiated = wanted && (await negotiate(file, captureType(caps), wanted));
		if (negotiated?.format.codec) return negotiated;
		const offered =
			negotiated?.fourcc ?? [...new Set((await listModes(file, caps)).map(({fourcc}) => fourcc))].join(', ');
		if (!offered) throw this.#problem(driver === loopbackDriver ? 'no program feeds it yet' : 'it offers no format');
		throw this.#problem(`vconsole cannot convert ${offered}. For a bare sensor, run vconsole under libcamerify`);
	}

	#receiver(negotiated: NegotiatedFormat, parser: FrameParser, listener: SourceListener): BufferListener {
		const makePicture = pictureMaker(negotiated, this.options.acceptUnterminatedJpeg);
		let isFirst = true;
		return {
			filled: (planes, pts) => {
				// Some cameras reset their controls when streaming starts.
				if (isFirst) void this.camera.restoreControls();
				isFirst = false;
				const picture = makePicture(planes);
				if (typeof picture === 'string') return listener.drop(picture);
				const frame = parser.parse(picture, {pts, isBorrowed: true});
				if (frame) listener.frame(frame);
			},
			damaged: () => listener.drop('the driver flagged the frame as damaged'),
			failed: error => {
				const capture = this.#capture;
				const cause = isGone(error) ? error : this.#problem(`the capture failed (${reasonOf(error)})`);
				void this.camera.explain(cause).then(({message}) => this.#capture === capture && listener.lost(message));
			},
		};
	}

	#startFailure(error: unknown, {fourcc, format: {codec, width, height}}: NegotiatedFormat): unknown {
		const code = errorCode(error);
		const mode = `${width}x${height} ${fourcc}`;
		if (isGone(error) || code === 'EBUSY') return error;
		if (code === 'ENOSPC') {
			const remedies = `${codec === Codec.raw ? 'MJPEG, ' : ''}a smaller size or rate, or another USB bus`;
			return this.#problem(`not enough USB bandwidth for ${mode}. Use ${remedies}.`);
		}

		if (code === 'ENOMEM') return this.#problem(`not enough memory for buffers of ${mode}. Use a smaller size.`);
		if (code === 'EPIPE' && this.camera.info.entity && this.camera.info.driver !== 'uvcvideo') {
			return this.#problem(`its pipeline does not give ${mode}. Check it with topology, set-link and set-pad-format.`);
		}

		return this.#problem(`capture of ${mode} does not start (${reasonOf(error)})`);
	}

	#problem(text: string): Error {
		return refused(`${titleOf(this.camera.info)}: ${text}`);
	}
}
