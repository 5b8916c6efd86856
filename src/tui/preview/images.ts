import {once} from 'node:events';
import {Worker} from 'node:worker_threads';
import {createSupportsTerminalGraphics} from 'supports-terminal-graphics';
import type {Abilities} from '../terminal/abilities.js';
import type {Size} from '../terminal/area.js';
import type {Image} from '../terminal/screen.js';

/** A picture of three bytes a pixel, and the cells that it is to cover. */
export type ImageJob = {rgb: Uint8Array; pixels: Size; cells: Size};
export type ImageCodes = Omit<Image, 'area'>;

export function mayShowImages({colours}: Abilities): boolean {
	const {TMUX, TERM = '', TERM_PROGRAM, VCONSOLE_PREVIEW} = process.env;
	// A multiplexer inherits the variables of the terminal around it but drops its images. VS Code's are off by default.
	const isUnsure = Boolean(TMUX) || /^(screen|tmux)/.test(TERM) || TERM_PROGRAM === 'vscode';
	const {kitty, iterm2} = createSupportsTerminalGraphics();
	return (kitty || iterm2) && colours !== 'none' && !isUnsure && VCONSOLE_PREVIEW !== 'blocks';
}

/** Makes kitty and iTerm images, one at a time, on a thread of its own. */
export class ImageMaker {
	#worker: Worker | undefined;
	#failure: Error | undefined;

	/** Starts the thread, so that it can load while a camera warms up. */
	start(): Worker {
		if (this.#worker) return this.#worker;
		// terminal-image knows iTerm only on macOS, not at the far end of SSH. It gives VS Code the same protocol.
		const asIterm = process.env.LC_TERMINAL === 'iTerm2' && {TERM_PROGRAM: 'vscode', TERM_PROGRAM_VERSION: '1.80.0'};
		const file = new URL(import.meta.resolve('#dist/tui/preview/image-worker.js'));
		this.#worker = new Worker(file, {env: {...process.env, ...asIterm}}).on('error', error => (this.#failure = error));
		this.#worker.unref();
		return this.#worker;
	}

	/** Gives nothing if terminal-image has no protocol for this terminal after all. */
	async make(job: ImageJob): Promise<ImageCodes | undefined> {
		if (this.#failure) throw this.#failure;
		const worker = this.start();
		worker.postMessage(job);
		const [answer] = (await once(worker, 'message')) as [ImageCodes | string | undefined];
		if (typeof answer === 'string') throw new Error(answer);
		return answer;
	}
}
