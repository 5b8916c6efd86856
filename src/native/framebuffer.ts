import {ioctl} from './libc.js';
import {array, pointer, text, u16, u32} from './struct-types.js';
import {struct} from './struct.js';

const FBIOGET_VSCREENINFO = 0x4600;
const FBIOGET_FSCREENINFO = 0x4602;

const bitfield = struct({offset: u32, length: u32, msb_right: u32});

const variableInfo = struct({
	xres: u32,
	yres: u32,
	xres_virtual: u32,
	yres_virtual: u32,
	xoffset: u32,
	yoffset: u32,
	bits_per_pixel: u32,
	grayscale: u32,
	red: bitfield,
	green: bitfield,
	blue: bitfield,
	transp: bitfield,
	timings: array(u32, 20),
});

const fixedInfo = struct({
	id: text(16),
	smem_start: pointer,
	smem_len: u32,
	type: u32,
	type_aux: u32,
	visual: u32,
	xpanstep: u16,
	ypanstep: u16,
	ywrapstep: u16,
	line_length: u32,
	mmio_start: pointer,
	mmio_len: u32,
	accel: u32,
	capabilities: u16,
	reserved: array(u16, 2),
});

/** Where one colour lies in a pixel, in bits. */
export type Channel = {offset: number; length: number};

/** The visible part of a framebuffer. `start` and `stride` are in bytes. */
export type ScreenLayout = {
	width: number;
	height: number;
	start: number;
	stride: number;
	depth: number;
	channels: Record<'red' | 'green' | 'blue' | 'alpha', Channel>;
};

/** Asks a framebuffer device how it is laid out. Nothing if it does not say. */
export function queryScreen(fd: number): ScreenLayout | undefined {
	const [variable, fixed] = [variableInfo.create(), fixedInfo.create()];
	if (ioctl(fd, FBIOGET_VSCREENINFO, variable.bytes) || ioctl(fd, FBIOGET_FSCREENINFO, fixed.bytes)) return undefined;
	const {xres: width, yres: height, bits_per_pixel: depth, red, green, blue, transp} = variable;
	const stride = fixed.line_length || (variable.xres_virtual * depth) / 8;
	const channel = ({offset, length}: Channel): Channel => ({offset, length});
	const channels = {red: channel(red), green: channel(green), blue: channel(blue), alpha: channel(transp)};
	return {width, height, depth, stride, start: variable.yoffset * stride + (variable.xoffset * depth) / 8, channels};
}
