import koffi from 'koffi';
import {glfw} from '../glfw/library.js';

/** The OpenGL constants in use, without their prefix. */
export const GL = {
	TRIANGLE_STRIP: 0x5,
	UNPACK_ROW_LENGTH: 0xcf2,
	UNPACK_ALIGNMENT: 0xcf5,
	MAX_TEXTURE_SIZE: 0xd33,
	TEXTURE_2D: 0xde1,
	UNSIGNED_BYTE: 0x1401,
	FLOAT: 0x1406,
	RGB: 0x1907,
	RGBA: 0x1908,
	LUMINANCE: 0x1909,
	LUMINANCE_ALPHA: 0x190a,
	RENDERER: 0x1f01,
	NEAREST: 0x2600,
	LINEAR: 0x2601,
	TEXTURE_MAG_FILTER: 0x2800,
	TEXTURE_MIN_FILTER: 0x2801,
	TEXTURE_WRAP_S: 0x2802,
	TEXTURE_WRAP_T: 0x2803,
	COLOR_BUFFER_BIT: 0x4000,
	CLAMP_TO_EDGE: 0x812f,
	TEXTURE0: 0x84c0,
	ARRAY_BUFFER: 0x8892,
	STATIC_DRAW: 0x88e4,
	FRAGMENT_SHADER: 0x8b30,
	VERTEX_SHADER: 0x8b31,
	LINK_STATUS: 0x8b82,
} as const;

/** Each function's result, then its parameters. */
const signatures = {
	activeTexture: 'void uint',
	attachShader: 'void uint uint',
	bindAttribLocation: 'void uint uint str',
	bindBuffer: 'void uint uint',
	bindTexture: 'void uint uint',
	bufferData: 'void uint intptr_t void* uint',
	clear: 'void uint',
	compileShader: 'void uint',
	createProgram: 'uint',
	createShader: 'uint uint',
	drawArrays: 'void uint int int',
	enableVertexAttribArray: 'void uint',
	genBuffers: 'void int void*',
	genTextures: 'void int void*',
	getIntegerv: 'void uint void*',
	getProgramInfoLog: 'void uint int void* void*',
	getProgramiv: 'void uint uint void*',
	getString: 'str uint',
	getUniformLocation: 'int uint str',
	linkProgram: 'void uint',
	pixelStorei: 'void uint int',
	shaderSource: 'void uint int str* void*',
	texImage2D: 'void uint int int int int int uint uint void*',
	texParameteri: 'void uint uint int',
	texSubImage2D: 'void uint int int int int int uint uint void*',
	uniform1i: 'void int int',
	uniform4f: 'void int float float float float',
	useProgram: 'void uint',
	vertexAttribPointer: 'void uint int uint uchar int void*',
	viewport: 'void int int int int',
};

/** OpenGL's functions, named as in WebGL. */
export type Gl = Record<keyof typeof signatures, (...parameters: unknown[]) => unknown>;

const getProcAddress = glfw.func('void *glfwGetProcAddress(const char *name)');

/** Binds the functions of the context that is current. */
export function loadGl(): Gl {
	const entries = Object.entries(signatures).map(([name, signature]) => {
		const [result, ...parameters] = signature.split(' ');
		const address: unknown = getProcAddress(`gl${name[0]!.toUpperCase()}${name.slice(1)}`);
		return [name, koffi.decode(address, koffi.proto(result!, parameters)) as unknown];
	});
	return Object.fromEntries(entries) as Gl;
}

/** The number that a function writes through its last parameter. */
export function readInteger(call: Gl[keyof Gl], ...parameters: unknown[]): number {
	const result = new Int32Array(1);
	call(...parameters, result);
	return result[0]!;
}

/** What draws. `isSoftware` says that it is the CPU. */
export type Renderer = {name: string; isSoftware: boolean};

/** The renderer of the context that is current. */
export function rendererOf(gl: Gl): Renderer {
	const name = gl.getString(GL.RENDERER) as string;
	return {name, isSoftware: /llvmpipe|softpipe|software/i.test(name)};
}
