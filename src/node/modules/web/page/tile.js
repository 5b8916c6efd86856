import {element, setText} from './dom.js';
import {urlOf} from './network.js';

/** Tiles on the wall are small and slow, so that many fit through a phone's link. */
const wallShape = {width: 480, fps: 10};

/** One live picture with its caption. */
export class Tile {
	#canvas = element('canvas', {width: 16, height: 9});
	#title = element('strong');
	#place = element('span.place');
	#rates = element('small.rates');
	#problem = element('p.problem');
	#newest;
	#isDecoding = false;
	#counts = {frames: 0, bytes: 0, since: performance.now()};

	constructor({link, query, isWall}) {
		const {node, ...subject} = query;
		const plainQuery = new URLSearchParams(node === 'local' ? subject : query);
		/** What to ask the server for. */
		this.query = new URLSearchParams({...query, ...(isWall && wallShape)}).toString();
		const open = (route, text) => element('a', {href: urlOf(`${route}?${plainQuery}`), target: '_blank'}, text);
		const links = isWall ? [] : [open('snapshot', 'Snapshot'), open('stream', 'MJPEG')];
		const screen = element(isWall ? 'a.screen' : 'div.screen', isWall ? {href: link} : {}, this.#canvas, this.#problem);
		const caption = element('figcaption', {}, this.#title, this.#place, this.#rates, ...links);
		this.root = element('figure', {}, screen, caption);
		if (!isWall)
			screen.ondblclick = () => (document.fullscreenElement ? document.exitFullscreen() : screen.requestFullscreen?.());
		this.#canvas.setAttribute('role', 'img');
	}

	update({title, place}) {
		setText(this.#title, title);
		setText(this.#place, place);
		this.#canvas.setAttribute('aria-label', `${title} on ${place}`);
	}

	/** Shows a JPEG. With a `problem` it is the placeholder. */
	show(jpeg, problem) {
		this.showProblem(problem);
		if (!problem) {
			this.#counts.frames++;
			this.#counts.bytes += jpeg.size;
		}

		this.#newest = jpeg;
		if (!this.#isDecoding) void this.#drawNewest();
	}

	showProblem(text) {
		setText(this.#problem, text);
	}

	/** Shows the rates since the last call. */
	showRates() {
		const {frames, bytes, since} = this.#counts;
		const now = performance.now();
		const seconds = (now - since) / 1000;
		const {width, height} = this.#canvas;
		const rates = `${Math.round(frames / seconds)} fps · ${((bytes * 8) / 1e6 / seconds).toFixed(1)} Mbps`;
		setText(this.#rates, frames > 0 ? `${width}×${height} · ${rates}` : '');
		this.#counts = {frames: 0, bytes: 0, since: now};
	}

	/** A device that decodes slowly skips frames, and so never falls behind. */
	async #drawNewest() {
		this.#isDecoding = true;
		for (let jpeg; (jpeg = this.#newest);) {
			this.#newest = undefined;
			// A damaged frame leaves the last picture up.
			const bitmap = await createImageBitmap(jpeg).catch(() => undefined);
			if (!bitmap) continue;
			const {width, height} = bitmap;
			if (this.#canvas.width !== width || this.#canvas.height !== height) Object.assign(this.#canvas, {width, height});
			this.#canvas.getContext('2d').drawImage(bitmap, 0, 0);
			bitmap.close();
		}

		this.#isDecoding = false;
	}
}
