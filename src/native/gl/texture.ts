import {GL, readInteger, type Gl} from './functions.js';

/** Rows of texels of one to four bytes. A shader sees those bytes as `r`, `ra`, `rgb` or `rgba`. */
export type Texels = {data: Uint8Array; width: number; height: number; stride: number; step: number};

const formats = [GL.LUMINANCE, GL.LUMINANCE_ALPHA, GL.RGB, GL.RGBA];

/** A texture that keeps its memory for as long as its shape stays. */
export class Texture {
	readonly #name: number;
	readonly #maxSide: number;
	#shape = '';

	constructor(
		private readonly gl: Gl,
		private readonly unit: number,
	) {
		this.#name = readInteger(gl.genTextures, 1);
		this.#maxSide = readInteger(gl.getIntegerv, GL.MAX_TEXTURE_SIZE);
		this.#bind();
		for (const side of [GL.TEXTURE_WRAP_S, GL.TEXTURE_WRAP_T]) gl.texParameteri(GL.TEXTURE_2D, side, GL.CLAMP_TO_EDGE);
		gl.pixelStorei(GL.UNPACK_ALIGNMENT, 1);
	}

	/** `stride` must be a whole number of texels. */
	upload({data, width, height, stride, step}: Texels): void {
		const {gl} = this;
		if (Math.max(width, height) > this.#maxSide) {
			throw new Error(`the graphics driver takes pictures of up to ${this.#maxSide} pixels a side. Use a smaller size`);
		}

		const format = formats[step - 1];
		const shape = [width, height, step].join();
		this.#bind();
		gl.pixelStorei(GL.UNPACK_ROW_LENGTH, stride / step);
		if (shape === this.#shape) gl.texSubImage2D(GL.TEXTURE_2D, 0, 0, 0, width, height, format, GL.UNSIGNED_BYTE, data);
		else gl.texImage2D(GL.TEXTURE_2D, 0, format, width, height, 0, format, GL.UNSIGNED_BYTE, data);
		this.#shape = shape;
	}

	/** Makes it its unit's texture for the next draw. */
	use(isSmooth: boolean): void {
		this.#bind();
		for (const filter of [GL.TEXTURE_MIN_FILTER, GL.TEXTURE_MAG_FILTER]) {
			this.gl.texParameteri(GL.TEXTURE_2D, filter, isSmooth ? GL.LINEAR : GL.NEAREST);
		}
	}

	#bind(): void {
		this.gl.activeTexture(GL.TEXTURE0 + this.unit);
		this.gl.bindTexture(GL.TEXTURE_2D, this.#name);
	}
}
