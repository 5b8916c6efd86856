import {once} from 'node:events';
import {Worker} from 'node:worker_threads';
import type {Abilities} from '../terminal/abilities.js';
import type {Size} from '../terminal/area.js';
import type {Image} from '../terminal/screen.js';
import type {Measures} from './measure.js';

/** What the painter's thread is started with. */
export type PainterSettings = Abilities & {mayUseImages: boolean};

/** A frame to fit into so many cells. `imageWidth` limits a kitty or iTerm image, in pixels. */
export type Job = {jpeg: Uint8Array; room: Size; imageWidth: number};

/** A frame as rows of cells, or else as an image. */
export type Painting = {size: Size; rows: string[]; image?: Omit<Image, 'area'>; measures: Measures};

function startWorker(abilities: Abilities): Worker {
	const {TMUX, TERM = '', TERM_PROGRAM, LC_TERMINAL, VCONSOLE_PREVIEW} = process.env;
	// A multiplexer inherits the variables of the terminal around it but drops its images. VS Code's are off by default.
	const isUnsure = Boolean(TMUX) || /^(screen|tmux)/.test(TERM) || TERM_PROGRAM === 'vscode';
	const mayUseImages = abilities.colours !== 'none' && !isUnsure && VCONSOLE_PREVIEW !== 'blocks';
	// terminal-image knows iTerm only on macOS, not at the far end of SSH. It gives VS Code the same protocol.
	const asIterm = LC_TERMINAL === 'iTerm2' && {TERM_PROGRAM: 'vscode', TERM_PROGRAM_VERSION: '1.80.0'};
	const worker = new Worker(new URL(import.meta.resolve('#dist/tui/preview/painter-worker.js')), {
		workerData: {...abilities, mayUseImages} satisfies PainterSettings,
		env: {...process.env, ...asIterm, FORCE_COLOR: '3', COLORTERM: 'truecolor'},
	});
	worker.unref();
	return worker;
}

/** Turns frames into terminal pictures, one at a time, on a thread of its own. */
export class Painter {
	#worker: Worker | undefined;
	#failure: Error | undefined;

	constructor(private readonly abilities: Abilities) {}

	/** Starts the thread, so that it can load while a camera warms up. */
	start(): Worker {
		return (this.#worker ??= startWorker(this.abilities).on('error', error => (this.#failure = error)));
	}

	async paint(job: Job): Promise<Painting> {
		if (this.#failure) throw this.#failure;
		const worker = this.start();
		worker.postMessage(job);
		const [answer] = (await once(worker, 'message')) as [Painting | string];
		if (typeof answer === 'string') throw new Error(answer);
		return answer;
	}
}
