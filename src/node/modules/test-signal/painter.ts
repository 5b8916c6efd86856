import type {PatternName} from '../../../protocol/devices.js';

/** The controls' values, where 128 leaves the picture as it is. */
export type Look = {pattern: PatternName; brightness: number; contrast: number; saturation: number};

type Colour = readonly [y: number, u: number, v: number];
type Box = {x: number; y: number; width: number; height: number};

// Limited-range BT.601.
const black: Colour = [16, 128, 128];
const white: Colour = [235, 128, 128];
const orange: Colour = [156, 46, 189];
const navy: Colour = [45, 156, 118];
// White, yellow, cyan, green, magenta, red and blue at 75%.
const bars: Colour[] = [
	[180, 128, 128],
	[162, 44, 142],
	[131, 156, 44],
	[112, 72, 58],
	[84, 184, 198],
	[65, 100, 212],
	[35, 212, 114],
	black,
];

// Digits of 3 by 5 dots, row by row from the top bit.
const digits = [0x7b6f, 0x2c97, 0x73e7, 0x73cf, 0x5bc9, 0x79cf, 0x79ef, 0x7249, 0x7bef, 0x7bcf];

/** Draws the test signal as YUV 4:2:0. The still part is drawn once, so that a frame costs little more than a copy. */
export class Painter {
	readonly #picture: Buffer;
	readonly #background: Buffer;
	#look: Look | undefined;

	constructor(
		private readonly width: number,
		private readonly height: number,
	) {
		this.#picture = Buffer.alloc(width * height * 1.5);
		this.#background = Buffer.alloc(this.#picture.length);
	}

	/** Frame `number`, at `seconds` since the start. The buffer is reused by the next call. */
	paint(look: Look, number: number, seconds: number): Buffer {
		const {width, height} = this;
		const isNewLook = JSON.stringify(look) !== JSON.stringify(this.#look);
		this.#look = look;
		if (isNewLook) this.#paintBackground(look.pattern);
		this.#background.copy(this.#picture);
		if (look.pattern === 'noise') {
			const shift = (Math.imul(number + 1, 0x9e37_79b1) >>> 0) % (width * height);
			this.#background.copy(this.#picture, 0, shift, width * height);
			this.#background.copy(this.#picture, width * height - shift, 0, shift);
		}

		if (look.pattern === 'ball') this.#paintBall(seconds);
		this.#paintStrip(number, seconds);
		return this.#picture;
	}

	#paintBackground(pattern: PatternName): void {
		const {width, height} = this;
		const columns = (count: number, colourAt: (index: number) => Colour): void => {
			for (let index = 0; index < count; index++) {
				this.#fill({x: (index * width) / count, y: 0, width: width / count + 1, height}, colourAt(index));
			}
		};

		if (pattern === 'bars') columns(bars.length, index => bars[index]!);
		else if (pattern === 'ramp') columns(220, index => [16 + index, 128, 128]);
		else columns(1, () => (pattern === 'noise' ? black : navy));

		if (pattern === 'grid') {
			const cell = Math.max(8, Math.round(height / 9));
			for (let x = 0; x < width; x += cell) this.#fill({x, y: 0, width: 2, height}, white);
			for (let y = 0; y < height; y += cell) this.#fill({x: 0, y, width, height: 2}, white);
		} else if (pattern === 'noise') {
			const levels = Array.from({length: 220}, (_, level) => this.#adjust([16 + level, 128, 128])[0]);
			for (let at = 0; at < width * height; at++) this.#picture[at] = levels[Math.floor(Math.random() * 220)]!;
		}

		this.#picture.copy(this.#background);
	}

	#paintBall(seconds: number): void {
		const radius = Math.min(this.width, this.height) / 8;
		const centreX = radius + bounce(seconds / 3.1) * (this.width - 2 * radius);
		const centreY = radius + bounce(seconds / 1.9) * (this.height * 0.875 - 2 * radius);
		for (let row = -radius; row < radius; row++) {
			const reach = Math.sqrt(radius ** 2 - row ** 2);
			this.#fill({x: centreX - reach, y: centreY + row, width: 2 * reach, height: 1}, orange);
		}
	}

	/** A frame counter and a sweeping block along the bottom, so that every pattern moves. */
	#paintStrip(number: number, seconds: number): void {
		const {width, height} = this;
		const dot = Math.max(1, Math.floor(Math.min(height / 56, width / 64)));
		const top = height - 7 * dot;
		this.#fill({x: 0, y: top, width, height: 7 * dot}, black);
		for (const [place, digit] of [...String(number % 1e6).padStart(6, '0')].entries()) {
			for (let bit = 0; bit < 15; bit++) {
				if (!(digits[Number(digit)]! & (0x4000 >> bit))) continue;
				const [column, row] = [1 + 4 * place + (bit % 3), 1 + Math.floor(bit / 3)];
				this.#fill({x: column * dot, y: top + row * dot, width: dot, height: dot}, white);
			}
		}

		const x = 26 * dot + bounce(seconds / 2) * (width - 32 * dot);
		this.#fill({x, y: top + dot, width: 5 * dot, height: 5 * dot}, white);
	}

	#fill(box: Box, colour: Colour): void {
		const {width, height} = this;
		const [left, right] = [box.x, box.x + box.width].map(x => clamp(x, 0, width)) as [number, number];
		const [top, bottom] = [box.y, box.y + box.height].map(y => clamp(y, 0, height)) as [number, number];
		const [luma, blue, red] = this.#adjust(colour);
		const plane = new Uint8Array(this.#picture.buffer, this.#picture.byteOffset, this.#picture.length);
		for (let row = top; row < bottom; row++) plane.fill(luma, row * width + left, row * width + right);
		for (let row = top >> 1; row < (bottom + 1) >> 1; row++) {
			const start = width * height + (row * width) / 2;
			const redStart = start + (width * height) / 4;
			plane.fill(blue, start + (left >> 1), start + ((right + 1) >> 1));
			plane.fill(red, redStart + (left >> 1), redStart + ((right + 1) >> 1));
		}
	}

	#adjust([y, u, v]: Colour): Colour {
		const {brightness, contrast, saturation} = this.#look!;
		const chroma = (value: number): number => clamp(128 + ((value - 128) * saturation) / 128, 16, 240);
		return [clamp(126 + ((y - 126) * contrast) / 128 + brightness - 128, 16, 235), chroma(u), chroma(v)];
	}
}

const clamp = (value: number, min: number, max: number): number => Math.min(max, Math.max(min, Math.round(value)));

/** Goes from 0 to 1 and back as `phase` goes from 0 to 2. */
const bounce = (phase: number): number => 1 - Math.abs((phase % 2) - 1);
