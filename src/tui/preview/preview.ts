import {isDeepStrictEqual} from 'node:util';
import {reasonOf} from '../../base/errors.js';
import {RemoteSource} from '../../controller/remote-source.js';
import type {Session} from '../../controller/session.js';
import type {Frame} from '../../media/frame.js';
import {MemoryBudget} from '../../media/memory-budget.js';
import type {Rendition} from '../../media/rendition.js';
import {SourceStream} from '../../media/source-stream.js';
import type {StreamStatus} from '../../media/status.js';
import {Codec, describeFormat, PixelFormat, type WireFormat} from '../../protocol/formats.js';
import {deviceLabel} from '../model/device-label.js';
import {holderOf} from '../model/legs.js';
import type {Subject} from '../model/model.js';
import type {Abilities} from '../terminal/abilities.js';
import {clamp, type Area, type Size} from '../terminal/area.js';
import {blank, toCells, type Cell} from '../terminal/cells.js';
import type {Inset} from '../terminal/screen.js';
import type {Terminal} from '../terminal/terminal.js';
import {gap, toAnsi} from '../text/line.js';
import {meterLines} from './meters.js';
import {Pacer} from './pacer.js';
import {Painter, type Painting} from './painter.js';

type Target = {session: Session; source: number | string; name: string};

const maxMeterRows = 8;
/** Long enough to sweep through best focus and come back, and short enough to forget another scene. */
const peakHoldMs = 30_000;
/** The cursor must rest this long, so that passing over cameras opens none of them. */
const restMs = 120;
const minIntervalMs = 80;
const waiting = 'Waiting for a frame…';

function targetOf(subject: Subject): Target {
	if ('device' in subject)
		return {session: subject.session, source: subject.device.id, name: deviceLabel(subject.device)};
	const {streamId} = subject.leg.stats;
	return {session: holderOf(subject.leg), source: streamId, name: `stream ${streamId}`};
}

function renditionFrom({isLocal, options}: Session, box: Size): Rendition {
	// From this machine's own node bytes cost little, and a JPEG would only be made to be decoded again.
	const takesRaw = isLocal && options.limits.maxMessageBytes >= 2 * box.width * box.height;
	return {
		...box,
		...(takesRaw ? {codec: Codec.raw, pixelFormat: PixelFormat.yuv420} : {codec: Codec.mjpeg, quality: 70}),
	};
}

/** The least height of the meters under the picture. */
const meterRowsIn = ({height, width}: Area): number =>
	height < 6 || width < 18 ? 0 : clamp(Math.floor(height / 6), 3, 5);

/** The picture with the meters under it, in the middle of the pane. */
function compose(area: Area, {size, rows, image, measures}: Painting, peak: number, abilities: Abilities): Inset {
	const margin = area.width >= 40 ? 1 : 0;
	const spare = Math.min(area.height - size.height, maxMeterRows);
	const meterSize = {width: area.width - 2 * margin, height: spare > 5 ? spare - 1 : spare};
	const meters = meterRowsIn(area) > 0 ? meterLines(measures, peak, meterSize) : [];
	const block = size.height + (meters.length > 0 ? spare : 0);
	const [left, top] = [Math.floor((area.width - size.width) / 2), Math.floor((area.height - block) / 2)];
	const indent = Array<Cell>(left).fill(blank);
	const picture = Array.from({length: top + block - meters.length}, (_, y) => indent.concat(rows[y - top] ?? []));
	return {
		area,
		rows: [...picture, ...meters.map(line => toCells(toAnsi([gap(margin), ...line]), abilities))],
		image: image && {...image, area: {...size, x: area.x + left, y: area.y + top}},
	};
}

/** The live picture of the selected camera or stream. The source is open only while it has a place on the screen. */
export class Preview {
	name = '';
	format = '';
	/** What to say while there is no picture. */
	message = '';
	readonly #painter: Painter;
	readonly #pacer: Pacer;
	#target: Target | undefined;
	#area: Area | undefined;
	#remote: {source: RemoteSource; stream: SourceStream} | undefined;
	#timer: NodeJS.Timeout | undefined;
	/** The node sends one frame, and waits until that has been painted. */
	#owesAck = false;
	#ackedAt = 0;
	#frame: Frame | undefined;
	#isPainted = true;
	#isPainting = false;
	#sharpness: Array<{time: number; value: number}> = [];

	constructor(
		private readonly terminal: Terminal,
		private readonly changed: () => void,
	) {
		this.#painter = new Painter(terminal.abilities);
		this.#pacer = new Pacer(terminal);
	}

	/** Says what to show and where. With no area, nothing is shown or fetched. */
	follow(subject: Subject | undefined, area: Area | undefined): void {
		const usable = area && area.width > 3 && area.height > 1 ? area : undefined;
		if (!isDeepStrictEqual(usable, this.#area)) {
			this.#area = usable;
			this.terminal.screen.setInset(undefined);
			this.#paintSoon();
		}

		const target = subject && usable && targetOf(subject);
		if (target?.session !== this.#target?.session || target?.source !== this.#target?.source) this.#switchTo(target);
		if (!target) this.message = 'Select a camera or a stream to see it here.';
	}

	/** Paints what a dialog or a cleared screen has wiped. */
	repaint(): void {
		void this.#pacer.flush();
	}

	#switchTo(target: Target | undefined): void {
		clearTimeout(this.#timer);
		void this.#remote?.stream.retire();
		this.#remote = undefined;
		this.#owesAck = false;
		this.#target = target;
		this.#sharpness = [];
		this.name = target?.name ?? '';
		this.format = '';
		this.#showMessage(waiting);
		if (!target) return;
		if (!target.session.hello) {
			this.message = 'A plain video-node gives no preview. Press s to send the camera here, and select that stream.';
			return;
		}

		this.#timer = setTimeout(() => this.#open(target), restMs);
	}

	#open(target: Target): void {
		const {session} = target;
		const whileShown =
			<T>(step: (value: T) => void) =>
			(value: T): void =>
				void (this.#target === target && step(value));
		const onSourceFormat = whileShown((format: WireFormat | undefined) => {
			this.#painter.start();
			this.format = format ? describeFormat(format) : '';
			this.changed();
		});
		const rendition = renditionFrom(session, this.#painter.wantedSize);
		const source = new RemoteSource(session, {subject: target.source, rendition, window: 1, onSourceFormat});
		const stream = new SourceStream(source, {
			reconciler: session.options.reconciler,
			budget: new MemoryBudget(Infinity),
			stallMs: Infinity,
		});
		this.#remote = {source, stream};
		stream.claims.add({});
		stream.read({
			write: whileShown((frame: Frame) => {
				this.#owesAck = true;
				this.#frame = frame.keep();
				this.#paintSoon();
			}),
			changed: whileShown(({state, reason}: StreamStatus) => {
				const problem = state === 'live' ? '' : reason;
				if (problem || this.message) this.#showMessage(problem || waiting);
				this.changed();
			}),
		});
	}

	#askForNext(): void {
		if (!this.#owesAck) return;
		this.#owesAck = false;
		const acknowledge = (): void => {
			this.#ackedAt = performance.now();
			this.#remote?.source.acknowledge();
		};

		this.#timer = setTimeout(acknowledge, Math.max(0, this.#ackedAt + minIntervalMs - performance.now()));
	}

	#showMessage(message: string): void {
		this.message = message;
		this.#frame = undefined;
		this.terminal.screen.setInset(undefined);
	}

	#paintSoon(): void {
		this.#isPainted = false;
		if (!this.#isPainting) void this.#paintLatest();
	}

	async #paintLatest(): Promise<void> {
		this.#isPainting = true;
		while (!this.#isPainted) {
			this.#isPainted = true;
			try {
				if (this.#frame && this.#area) await this.#paint(this.#frame, this.#area);
			} catch (error) {
				this.#showMessage(`The frame cannot be shown: ${reasonOf(error)}`);
				this.changed();
			}
		}

		this.#isPainting = false;
		this.#askForNext();
	}

	async #paint(frame: Frame, area: Area): Promise<void> {
		const room = {width: area.width, height: area.height - meterRowsIn(area)};
		const imageWidth = clamp(Math.round(Math.sqrt(this.#pacer.budget) * 2), 120, area.width * 10);
		const painting = await this.#painter.paint(frame, room, imageWidth);
		if (area !== this.#area || frame !== this.#frame) return;
		const now = performance.now();
		this.#sharpness = this.#sharpness.filter(({time}) => now - time < peakHoldMs);
		this.#sharpness.push({time: now, value: painting.measures.sharpness});
		const peak = Math.max(...this.#sharpness.map(({value}) => value));
		this.terminal.screen.setInset(compose(area, painting, peak, this.terminal.abilities));
		if (this.message) {
			this.message = '';
			this.changed();
		}

		await this.#pacer.flush();
	}
}
