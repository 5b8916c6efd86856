import type {ModeRequest} from '../../../../media/source.js';
import {withFile, type DeviceFile} from '../../../../native/v4l2/device-file.js';
import {Codec} from '../../../../protocol/formats.js';
import type {Device} from '../../../core/provider.js';
import {NoPicture} from '../failures.js';
import {loopbackDriver} from '../probe.js';
import {lockToSignal, type Chosen, type Signal} from '../signal/receiver.js';
import {chooseMode, shortlist, type Choice} from './choose-mode.js';
import {captureType, listSizedFormats, rateOf, withRates, type Native} from './modes.js';
import {negotiate, type NegotiatedFormat} from './negotiate.js';
import {describeBusFormat, formatsFor, type Pipeline} from './pipeline.js';
import {codecOf} from './pixel-formats.js';

/** What configuring needs from a camera. */
export type ConfiguredCamera = {
	readonly info: Device['info'];
	/** Nothing unless it is a media-controller camera. Throws NoPicture. */
	pipeline(): Promise<Pipeline | undefined>;
	openReceiver(): Promise<DeviceFile>;
	chosenFor(input: number): Chosen;
};

/** A camera that is ready to start. */
export type Configuration = {
	negotiated: NegotiatedFormat;
	/** Set for a capture card. */
	signal: Signal | undefined;
	/** What a media-controller camera's sub-devices do, for when they refuse to start. */
	pipelineState: string | undefined;
};

/** Sets a camera to the mode for one request, as often as another program or a new signal may have changed that. */
export class Configurer {
	/** Listing a camera's modes takes hundreds of requests. */
	#last: {native: string; choice: Choice} | undefined;

	constructor(
		private readonly camera: ConfiguredCamera,
		private readonly file: DeviceFile,
		private readonly request: ModeRequest,
	) {}

	/** Throws NoPicture. */
	async configure(): Promise<Configuration> {
		const {camera, file, request} = this;
		const type = captureType(camera.info.caps);
		const pipeline = await camera.pipeline();
		const lock = async (receiver: DeviceFile): Promise<Signal | undefined> =>
			lockToSignal(receiver, input => camera.chosenFor(input));
		const signal = await (pipeline ? withFile(camera.openReceiver(), lock) : lock(file));
		const bus = await pipeline?.settle(file, type, request);
		const native: Native | undefined = bus
			? {width: bus.width, height: bus.height, fourccs: await formatsFor(file, type, bus.code)}
			: signal;
		if (this.#last?.native !== JSON.stringify([native]))
			this.#last = {native: JSON.stringify([native]), choice: await this.#choose(native)};

		const negotiated = await negotiate(file, type, this.#last.choice, bus);
		if (!negotiated.format.codec) throw cannotConvert([negotiated.fourcc]);
		// HDMI receivers seldom tell their rate in any other way.
		if (!negotiated.format.fpsN && signal?.fps)
			Object.assign(negotiated.format, rateOf({numerator: 1, denominator: Number(signal.fps.toFixed(2))}));
		const pipelineState = bus && (pipeline!.disagreement || `its pipeline gives ${describeBusFormat(bus)}`);
		return {negotiated, signal, pipelineState};
	}

	async #choose(native: Native | undefined): Promise<Choice> {
		const {file, request} = this;
		const {caps, driver} = this.camera.info;
		const sized = await listSizedFormats(file, caps, request, native);
		const bestSize = native ?? fastestSize(driver, request);
		const modes = await withRates(file, shortlist(sized, request, bestSize), request);
		const choice = chooseMode(modes, request, bestSize);
		// A loopback device's rate belongs to the program that feeds it.
		if (choice) return driver === loopbackDriver ? {...choice, fpsN: 0} : choice;

		const offered = [...new Set((await listSizedFormats(file, caps, undefined, native)).map(({fourcc}) => fourcc))];
		if (offered.length === 0)
			throw new NoPicture(driver === loopbackDriver ? 'no program feeds it yet' : 'it offers no format');
		const named = offered.filter(each => each.toUpperCase() === (request.fourcc ?? each).toUpperCase());
		if (named.length > 0) throw cannotConvert(named);
		throw new NoPicture(
			`it has no pixel format ${request.fourcc}. Use fourcc= with one of ${offered.filter(codecOf).join(', ')}`,
		);
	}
}

const cannotConvert = (fourccs: string[]): NoPicture =>
	new NoPicture(`vconsole cannot convert ${fourccs.join(', ')}. For a bare sensor, run vconsole under libcamerify`);

/** Above 1280x720, the Pi's legacy driver takes raw frames as stills, at a few a second. */
function fastestSize(driver: string, {codec, fourcc}: ModeRequest): Native | undefined {
	const isRaw = fourcc
		? codecOf(fourcc) === Codec.raw
		: [Codec.raw, Codec.qoi, Codec.zstd].some(each => each === codec);
	return isRaw && /^bc?m2835 mmal$/.test(driver) ? {width: 1280, height: 720} : undefined;
}
