import {once} from 'node:events';
import {Worker} from 'node:worker_threads';
import {Mutex} from '../../../base/mutex.js';
import type {Size} from '../../terminal/area.js';
import type {Graphics} from '../../terminal/graphics.js';
import type {Image} from '../../terminal/screen.js';

/** A picture of three bytes a pixel, and the cells that it is to cover. `id` tells it from others on the screen. */
export type ImageJob = {rgb: Uint8Array; pixels: Size; cells: Size; id: number};
export type ImageCodes = Omit<Image, 'area'>;

/** terminal-image picks its protocol by the environment, and knows iTerm itself only on macOS. */
const environments = {
	kitty: {TERM: 'xterm-kitty'},
	iterm: {TERM_PROGRAM: 'vscode', TERM_PROGRAM_VERSION: '1.80.0'},
	sixel: {},
};

/** Makes kitty, iTerm or sixel images, one at a time, on a thread of its own. */
export class ImageMaker {
	readonly #worker: Worker;
	readonly #mutex = new Mutex();
	#failure: Error | undefined;

	constructor(graphics: Graphics) {
		const file = new URL(import.meta.resolve('#dist/tui/preview/images/worker.js'));
		this.#worker = new Worker(file, {env: environments[graphics.protocol!], workerData: graphics});
		this.#worker.on('error', error => (this.#failure = error)).unref();
	}

	async make(job: ImageJob): Promise<ImageCodes> {
		return this.#mutex.run(async () => {
			if (this.#failure) throw this.#failure;
			this.#worker.postMessage(job);
			const [answer] = (await once(this.#worker, 'message')) as [ImageCodes | string];
			if (typeof answer === 'string') throw new Error(answer);
			return answer;
		});
	}

	/** Ends the thread after the images that were asked for. */
	close(): void {
		void this.#mutex.run(async () => {
			this.#failure = new Error('the thread for images has ended');
			this.#worker.postMessage(undefined);
		});
	}
}
