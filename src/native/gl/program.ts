import {GL, readInteger, type Gl} from './functions.js';

/** Four numbers, which is the only kind of uniform in use. */
export type Vector = readonly [number, number, number, number];

/** Shaders that draw one square. Its attribute `corner` runs from 0,0 to 1,1, and `textureN` is texture unit N. */
export class SquareProgram {
	readonly #name: unknown;
	readonly #buffer: number;
	readonly #locations = new Map<string, unknown>();

	constructor(
		private readonly gl: Gl,
		vertexShader: string,
		fragmentShader: string,
	) {
		const program = gl.createProgram();
		for (const [kind, source] of [
			[GL.VERTEX_SHADER, vertexShader],
			[GL.FRAGMENT_SHADER, fragmentShader],
		]) {
			const shader = gl.createShader(kind);
			gl.shaderSource(shader, 1, [source], null);
			gl.compileShader(shader);
			gl.attachShader(program, shader);
		}

		gl.bindAttribLocation(program, 0, 'corner');
		gl.linkProgram(program);
		if (!readInteger(gl.getProgramiv, program, GL.LINK_STATUS)) {
			const log = Buffer.alloc(512);
			gl.getProgramInfoLog(program, log.length, null, log);
			throw new Error(`the graphics driver refuses a shader: ${log.toString().split(/[\0\n]/)[0]}`);
		}

		this.#name = program;
		gl.useProgram(program);
		for (const unit of [0, 1, 2]) gl.uniform1i(this.#locate(`texture${unit}`), unit);
		const corners = new Float32Array([0, 0, 1, 0, 0, 1, 1, 1]);
		this.#buffer = readInteger(gl.genBuffers, 1);
		gl.bindBuffer(GL.ARRAY_BUFFER, this.#buffer);
		gl.bufferData(GL.ARRAY_BUFFER, corners.byteLength, corners, GL.STATIC_DRAW);
		gl.enableVertexAttribArray(0);
	}

	draw(uniforms: Record<string, Vector>): void {
		const {gl} = this;
		gl.useProgram(this.#name);
		for (const [name, vector] of Object.entries(uniforms)) gl.uniform4f(this.#locate(name), ...vector);
		gl.bindBuffer(GL.ARRAY_BUFFER, this.#buffer);
		gl.vertexAttribPointer(0, 2, GL.FLOAT, 0, 0, null);
		gl.drawArrays(GL.TRIANGLE_STRIP, 0, 4);
	}

	#locate(name: string): unknown {
		if (!this.#locations.has(name)) this.#locations.set(name, this.gl.getUniformLocation(this.#name, name));
		return this.#locations.get(name);
	}
}
