import {element, setText} from './dom.js';
import {urlOf} from './network.js';
import {canPlayH264, hasSound, Player} from './player.js';

/** Tiles on the wall are small and slow, so that many fit through a phone's link. */
const wallShape = {width: 480, fps: 10};

const codecChoices = {auto: 'Auto', h264: 'H.264', mjpeg: 'MJPEG'};
/** The viewer's last choice holds for the next picture too. */
let chosenCodec = 'auto';

/** One live picture with its caption. */
export class Tile {
	#canvas = element('canvas', {width: 16, height: 9});
	#title = element('strong');
	#place = element('span.place');
	#rates = element('small.rates');
	#problem = element('p.problem');
	#notice = element('small.notice');
	#choice = element('span.codecs', {role: 'group', ariaLabel: 'Codec'});
	#mute = element('button.mute', {onclick: () => this.#setMuted(!this.#isMuted)});
	/** While it is, no sound is asked for, and so no microphone is switched on. */
	#isMuted = true;
	#codec = chosenCodec;
	/** Absent on the wall, where one connection has to carry all pictures. */
	#player;
	/** Set once H.264 has been tried in vain. */
	#hasFallenBack = false;
	#wasAway = false;
	#onCodecChange;
	#newest;
	#isDecoding = false;
	#counts = {frames: 0, bytes: 0, since: performance.now()};

	/** @param onCodecChange Called when `wantsH264` has changed. */
	constructor({link, query, isWall}, onCodecChange) {
		const {node, ...subject} = query;
		const plainQuery = new URLSearchParams(node === 'local' ? subject : query);
		/** What to ask the server for. */
		this.query = new URLSearchParams({...query, ...(isWall && wallShape)}).toString();
		const open = (route, text) => element('a', {href: urlOf(`${route}?${plainQuery}`), target: '_blank'}, text);
		const links = isWall ? [] : [open('snapshot', 'Snapshot'), open('stream', 'MJPEG'), open('stream.mp4', 'MP4')];
		const screen = element(isWall ? 'a.screen' : 'div.screen', isWall ? {href: link} : {}, this.#canvas, this.#problem);
		const caption = element('figcaption', {}, this.#title, this.#place, this.#notice, this.#rates, ...links);
		this.root = element('figure', {}, screen, caption);
		if (!isWall)
			screen.ondblclick = () => (document.fullscreenElement ? document.exitFullscreen() : screen.requestFullscreen?.());
		this.#canvas.setAttribute('role', 'img');
		this.#onCodecChange = onCodecChange;
		if (isWall || !canPlayH264) return;
		this.#player = new Player({frame: bytes => this.#count(bytes), problem: text => this.showProblem(text)});
		this.#player.video.hidden = true;
		this.#player.video.addEventListener('loadeddata', () => this.#showVideo(true));
		this.#canvas.after(this.#player.video);
		for (const [value, text] of Object.entries(codecChoices)) {
			this.#choice.append(element('button', {value, onclick: () => this.#choose(value)}, text));
		}

		this.#markChoice();
		this.#markMute();
		this.#rates.after(this.#choice, this.#mute);
	}

	/** Whether to `play`, rather than to be shown JPEGs. */
	get wantsH264() {
		return Boolean(this.#player) && (this.#codec !== 'mjpeg' || !this.#isMuted) && !this.#hasFallenBack;
	}

	/** Plays H.264 until the signal aborts, and falls back to MJPEG if there is none. Throws if the connection breaks. */
	async play(signal) {
		// Sound comes only with H.264.
		const isAuto = this.#codec === 'auto' && this.#isMuted;
		const options = `${isAuto ? '&encode=off' : ''}&audio=${this.#isMuted ? 'off' : 'auto'}`;
		const response = await fetch(urlOf(`stream.mp4?${this.query}${options}`), {signal});
		if (response.status === 204) return this.#fallBack(true);
		if (!response.ok) {
			const reason = (await response.text()).trim();
			this.showProblem(reason);
			// The source may come up before MJPEG has shown that it was away.
			this.#wasAway = isAuto && response.status === 503;
			return this.#fallBack(true, isAuto ? '' : reason);
		}

		const problem = decodeURIComponent(response.headers.get('X-Sound-Problem') ?? '');
		if (!this.#isMuted)
			setText(this.#notice, problem || !hasSound(response) ? `No sound: ${problem || 'the stream has none'}` : '');
		const failure = await this.#player.play(response, signal);
		if (!signal.aborted) this.#fallBack(true, failure);
	}

	update({title, place}) {
		setText(this.#title, title);
		setText(this.#place, place);
		for (const picture of [this.#canvas, this.#player?.video])
			picture?.setAttribute('aria-label', `${title} on ${place}`);
	}

	/** Shows a JPEG. With a `problem` it is the placeholder. */
	show(jpeg, problem) {
		const isBack = this.#wasAway && !problem;
		this.#wasAway = Boolean(problem);
		if (problem) this.showProblem(problem);
		else this.#count(jpeg.size);
		// A source that was away could not tell its codec.
		if (isBack && this.#hasFallenBack) this.#fallBack(false);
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
		const {videoWidth, videoHeight} = this.#player?.video ?? {};
		const {width, height} = this.#canvas.hidden ? {width: videoWidth, height: videoHeight} : this.#canvas;
		const codec = this.#canvas.hidden ? 'H.264' : 'MJPEG';
		const rates = `${Math.round(frames / seconds)} fps · ${((bytes * 8) / 1e6 / seconds).toFixed(1)} Mbps`;
		setText(this.#rates, frames > 0 ? `${codec} · ${width}×${height} · ${rates}` : '');
		this.#counts = {frames: 0, bytes: 0, since: now};
	}

	#choose(codec) {
		this.#codec = chosenCodec = codec;
		this.#markChoice();
		this.#fallBack(false);
	}

	#setMuted(isMuted) {
		this.#isMuted = this.#player.video.muted = isMuted;
		this.#markMute();
		this.#fallBack(false);
	}

	#markMute() {
		setText(this.#mute, this.#isMuted ? 'Unmute' : 'Mute');
	}

	#markChoice() {
		for (const button of this.#choice.children) button.ariaPressed = String(button.value === this.#codec);
	}

	#count(bytes) {
		this.showProblem('');
		this.#counts.frames++;
		this.#counts.bytes += bytes;
	}

	#fallBack(hasFallenBack, reason = '') {
		this.#hasFallenBack = hasFallenBack;
		setText(this.#notice, reason && `No H.264: ${reason}`);
		this.#onCodecChange();
	}

	#showVideo(isShown) {
		this.#canvas.hidden = isShown;
		if (this.#player) this.#player.video.hidden = !isShown;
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
			if (!this.wantsH264) this.#showVideo(false);
		}

		this.#isDecoding = false;
	}
}
