import {isDeepStrictEqual} from 'node:util';
import {reasonOf} from '../../base/errors.js';
import type {Frame} from '../../media/frame.js';
import type {Rendition} from '../../media/rendition.js';
import {Codec, PixelFormat, type WireFormat} from '../../protocol/formats.js';
import {holderOf} from '../model/legs.js';
import type {Subject} from '../model/model.js';
import type {Area} from '../terminal/area.js';
import {blank, type Cell} from '../terminal/cells.js';
import type {Screen} from '../terminal/screen.js';
import type {Canvas, Look} from './canvas.js';
import {Feed, type Target} from './feed.js';
import type {Pacer} from './pacer.js';
import {Painter, type Painting} from './painter.js';

/** Where pictures are shown, and whom to tell when the text around a picture must change. */
export type Stage = {screen: Screen; pacer: Pacer; canvas: Canvas; changed: () => void};

export type PictureOptions = {
	imageId: number;
	minIntervalMs: number;
	/** Gives the rows that go under a picture. `look` is what the node was asked for when it sent the frame. */
	rowsUnder?: (painting: Painting, area: Area, look: Look) => Cell[][];
};

/** A source must stay on the screen this long, so that passing over cameras opens none of them. */
const restMs = 120;
const waiting = 'Waiting for a frame…';

function targetOf(subject: Subject): Target {
	if ('device' in subject) return {session: subject.session, source: subject.device.id};
	return {session: holderOf(subject.leg), source: subject.leg.stats.streamId};
}

/** A camera or a stream in an area of the screen. The source is open only while it has that place. */
export class LivePicture {
	sourceFormat: WireFormat | undefined;
	/** As the source's node measures it. A node of version 0.1 does not. */
	sourceFps: number | undefined;
	/** Why there is no picture. */
	problem = '';
	/** The cells that the picture covers. */
	shown: Area | undefined;
	#painter: Painter | undefined;
	#target: Target | undefined;
	#place: {area: Area; look: Look} | undefined;
	#feed: Feed | undefined;
	#timer: NodeJS.Timeout | undefined;
	readonly #looks = new WeakMap<Rendition, Look>();
	#latest: {frame: Frame; rendition: Rendition} | undefined;
	#isPainted = true;
	#isPainting = false;

	constructor(
		private readonly stage: Stage,
		private readonly options: PictureOptions,
	) {}

	/** What to say while there is no picture. */
	get message(): string {
		return this.problem || (this.#target && !this.shown ? waiting : '');
	}

	/** Gives whether that is another source than before. */
	show(subject: Subject, area: Area, look: Look): boolean {
		const target = targetOf(subject);
		const isNew = target.session !== this.#target?.session || target.source !== this.#target.source;
		if (isNew) this.#switchTo(target);
		const {canvas} = this.stage;
		if (canvas === this.#painter?.canvas && isDeepStrictEqual({area, look}, this.#place)) return isNew;
		const {imageId, rowsUnder} = this.options;
		if (canvas !== this.#painter?.canvas) this.#painter = new Painter(canvas, imageId, rowsUnder !== undefined);
		if (!isDeepStrictEqual(area, this.#place?.area)) this.stage.screen.setInset(this, undefined);
		this.#place = {area, look};
		this.#ask();
		this.#paintSoon();
		return isNew;
	}

	hide(): void {
		clearTimeout(this.#timer);
		this.#feed?.close();
		this.#feed = this.#target = this.#place = this.sourceFormat = this.sourceFps = undefined;
		this.#drop('');
	}

	#switchTo(target: Target): void {
		this.hide();
		this.#target = target;
		if (target.session.hello) this.#timer = setTimeout(() => this.#open(target), restMs);
		else this.problem = 'A plain video-node gives no preview. Press s to send the camera here, and select that stream.';
	}

	#open(target: Target): void {
		const {stage} = this;
		this.#feed = new Feed(target, {
			frame: (frame, rendition) => {
				this.#latest = {frame: frame.keep(), rendition};
				this.#paintSoon();
			},
			problem: reason => {
				if (reason || this.problem) this.#drop(reason);
				stage.changed();
			},
			source: (format, fps) => {
				void stage.canvas.images;
				this.sourceFormat = format;
				this.sourceFps = fps ?? this.sourceFps;
				stage.changed();
			},
		});
		this.#ask();
	}

	#ask(): void {
		if (!this.#feed || !this.#place) return;
		const {look} = this.#place;
		const {session} = this.#target!;
		const pixels = this.stage.canvas.pixelsFor(look);
		// From this machine's own node bytes cost little, and a JPEG would only be made to be decoded again.
		const takesRaw = session.isLocal && session.options.limits.maxMessageBytes >= 2 * pixels.width * pixels.height;
		const coding = takesRaw
			? {codec: Codec.raw, pixelFormat: PixelFormat.yuv420}
			: {codec: Codec.mjpeg, quality: look.zoom ? 95 : 85};
		let rendition: Rendition = {...coding, ...pixels};
		// A node that cannot crop sends the whole frame, and the painter crops that.
		if (look.zoom)
			rendition = session.supports('subscribeCrop')
				? {...coding, crop: {...look.centre!, ...pixels}}
				: {codec: Codec.mjpeg};
		this.#looks.set(rendition, look);
		this.#feed.ask(rendition);
	}

	#drop(problem: string): void {
		this.problem = problem;
		this.#latest = this.shown = undefined;
		this.stage.screen.setInset(this, undefined);
	}

	#paintSoon(): void {
		this.#isPainted = false;
		if (!this.#isPainting) void this.#paintLatest();
	}

	async #paintLatest(): Promise<void> {
		const {stage} = this;
		this.#isPainting = true;
		while (!this.#isPainted) {
			this.#isPainted = true;
			const {canvas} = stage;
			try {
				if (canvas === this.#painter?.canvas) await this.#paint();
			} catch (error) {
				// The terminal has changed, and the next drawing brings another painter.
				if (canvas !== stage.canvas) continue;
				this.#drop(`The frame cannot be shown: ${reasonOf(error)}`);
				stage.changed();
			}
		}

		this.#isPainting = false;
		this.#feed?.next(this.options.minIntervalMs);
	}

	async #paint(): Promise<void> {
		const [latest, feed] = [this.#latest, this.#feed];
		if (!latest || !this.#place) return;
		const {area, look} = this.#place;
		const asked = this.#looks.get(latest.rendition)!;
		// Until the node has changed between the whole frame and a part, the last picture stays.
		if (Boolean(asked.zoom) !== Boolean(look.zoom)) return;
		const isCropped = Boolean(latest.rendition.crop);
		const painting = await this.#painter!.paint(latest.frame, isCropped ? {...look, centre: undefined} : look);
		if (feed !== this.#feed || !this.#latest || !isDeepStrictEqual(area, this.#place?.area)) return;
		const {shown} = this;
		this.#compose(painting, area, isCropped ? asked : look);
		if (!isDeepStrictEqual(shown, this.shown)) this.stage.changed();
		await this.stage.pacer.flush();
	}

	/** Puts the picture, with the rows under it, in the middle of the area. */
	#compose(painting: Painting, area: Area, look: Look): void {
		const {size, rows, image} = painting;
		const under = this.options.rowsUnder?.(painting, area, look) ?? [];
		const left = Math.floor((area.width - size.width) / 2);
		const top = Math.floor((area.height - size.height - under.length) / 2);
		const indent = Array<Cell>(left).fill(blank);
		const picture = Array.from({length: top + size.height}, (_, y) => indent.concat(rows[y - top] ?? []));
		this.problem = '';
		this.shown = {...size, x: area.x + left, y: area.y + top};
		this.stage.screen.setInset(this, {
			area,
			rows: [...picture, ...under],
			image: image && {...image, area: this.shown},
		});
	}
}
