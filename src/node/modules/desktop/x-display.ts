import fs from 'node:fs';
import net from 'node:net';
import type {Config} from '../../../config/config.js';

/** What is said where no X display is named, which is the usual case over SSH. */
export const noDisplay = 'there is no X display: DISPLAY is not set. Set it, or display.x_display in the config.';

/** The X display for windows and screen grabs, or nothing. */
export const xDisplayOf = (config: Config): string => config['display.x_display'] || process.env.DISPLAY || '';

/** Throws if it is plain that no server is behind this name. It is cheap, so retries ask it before starting a helper. */
export async function checkXServer(display: string): Promise<void> {
	if (!display) throw new Error(noDisplay);
	const [, host, number] = /^(.*):(\d+)(?:\.\d+)?$/.exec(display) ?? [];
	if (!number) throw new Error(`"${display}" does not name an X display. Use a name such as :0.`);
	if (host && host !== 'unix') return;
	const path = `/tmp/.X11-unix/X${Number(number)}`;
	if ((await isListening(path)) || (await hasAbstractSocket(path))) return;
	throw new Error(`no X server runs on ${display}. Start it, or name another in display.x_display.`);
}

async function isListening(path: string): Promise<boolean> {
	const socket = net.connect(path);
	return new Promise<boolean>(resolve => {
		socket.on('connect', () => resolve(true)).on('error', () => resolve(false));
	}).finally(() => socket.destroy());
}

/** A service with a private /tmp sees only this socket of the server's two. */
async function hasAbstractSocket(path: string): Promise<boolean> {
	return (await fs.promises.readFile('/proc/net/unix', 'latin1').catch(() => '')).includes(` @${path}\n`);
}
