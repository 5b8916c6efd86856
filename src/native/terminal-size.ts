import {ioctl} from './libc.js';

const TIOCGWINSZ = 0x5413;

/** A terminal's size in pixels, which SSH and tmux pass on. 0 where the terminal has not told the kernel. */
export function terminalPixels(fd: number): {width: number; height: number} {
	// struct winsize: rows, columns, width and height, 16 bits each.
	const size = Buffer.alloc(8);
	ioctl(fd, TIOCGWINSZ, size);
	return {width: size.readUInt16LE(4), height: size.readUInt16LE(6)};
}
