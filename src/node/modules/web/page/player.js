// Plays /stream.mp4 through Media Source Extensions, as near to the newest frame as the browser allows.
import {joined, readBoxes, readFragment} from './boxes.js';
import {element} from './dom.js';

/** iPhones have only the managed kind. */
const Source = globalThis.MediaSource ?? globalThis.ManagedMediaSource;
export const canPlayH264 = Source?.isTypeSupported('video/mp4; codecs="avc1.42e01f"') ?? false;

// Seconds behind the newest frame. A jump decodes its GOP again, so a small lag is made up by playing faster.
const silentPace = {behind: 0, jumpAbove: 0.4, hurryAbove: 0.03, hurriedRate: 1.25};
/** Sound needs some in hand, since each stall and each change of speed can be heard. */
const soundPace = {behind: 0.25, jumpAbove: 1.2, hurryAbove: 0.4, hurriedRate: 1.05};
/** A browser that wants frames in hand before it plays must not be made to jump for ever. */
const jumpEveryMs = 2000;
/** What has been played is removed in steps of this many seconds. */
const keptSeconds = 10;

const next = (target, name, signal) =>
	new Promise(resolve => {
		target.addEventListener(name, resolve, {once: true, signal});
		signal.addEventListener('abort', resolve, {once: true});
	});

export const hasSound = response => response.headers.get('Content-Type').includes(',');

export class Player {
	video = element('video', {muted: true, autoplay: true, playsInline: true, disableRemotePlayback: true});
	#listener;

	/** @param listener Its `frame` hears the size of each frame, and its `problem` why the source is away. */
	constructor(listener) {
		this.#listener = listener;
	}

	/** Plays a response until the signal aborts, or else gives why the browser cannot. Throws if the response breaks off. */
	async play(response, signal) {
		const {video} = this;
		const type = response.headers.get('Content-Type');
		if (!Source.isTypeSupported(type)) return `this browser does not play ${type}`;
		const source = new Source();
		video.src = URL.createObjectURL(source);
		await next(source, 'sourceopen', signal);
		URL.revokeObjectURL(video.src);
		signal.throwIfAborted();
		const feed = new Feed(video, source.addSourceBuffer(type), hasSound(response) ? soundPace : silentPace, signal);
		let fileType;
		for await (const boxes of readBoxes(response.body)) {
			for (const {type: name, bytes} of boxes) {
				if (name === 'free') this.#listener.problem(new TextDecoder().decode(bytes.subarray(8)));
				else if (name === 'ftyp') fileType = bytes;
				// For a browser, each change of resolution is a new file.
				else feed.add(name, ...(name === 'moov' ? [fileType] : []), bytes);
				if (name === 'mdat' && !feed.isAtSound) this.#listener.frame(bytes.length);
			}

			feed.advance();
			if (feed.failure) return feed.failure;
		}
	}
}

/** Keeps a SourceBuffer fed and short, and its video at the live edge. */
class Feed {
	/** Why the browser cannot go on. */
	failure = '';
	#video;
	#buffer;
	#pace;
	#waiting = [];
	/** How many of the waiting boxes make whole frames. */
	#whole = 0;
	#fragment;
	/** The times of the newest whole frame, and of the newest key frame. */
	#now = 0;
	#keyTime = 0;
	#jumpedAt = -Infinity;

	constructor(video, buffer, pace, signal) {
		this.#pace = pace;
		this.#video = video;
		this.#buffer = buffer;
		buffer.addEventListener('updateend', () => this.advance(), {signal});
	}

	get isAtSound() {
		return this.#fragment.isSound;
	}

	add(name, ...boxes) {
		this.#waiting.push(...boxes);
		if (name === 'moof') this.#fragment = readFragment(boxes[0]);
		if (name !== 'mdat') return;
		this.#whole = this.#waiting.length;
		if (this.isAtSound) return;
		this.#now = this.#fragment.time;
		if (this.#fragment.isKey) this.#keyTime = this.#now;
	}

	advance() {
		try {
			if (this.#video.error) this.failure = this.#video.error.message || 'this browser cannot decode the video';
			if (this.failure || this.#buffer.updating) return;
			if (this.#whole > 0) return this.#append();
			if (this.#buffer.buffered.length === 0) return;
			this.#keepUp();
			this.#trim();
		} catch (error) {
			this.failure = error.message;
		}
	}

	#append() {
		this.#buffer.appendBuffer(joined(this.#waiting.splice(0, this.#whole)));
		this.#whole = 0;
	}

	#keepUp() {
		const video = this.#video;
		const {buffered} = this.#buffer;
		const start = buffered.start(buffered.length - 1);
		const {behind, jumpAbove, hurryAbove, hurriedRate} = this.#pace;
		// What is buffered ends with the track that is behind.
		const now = behind ? buffered.end(buffered.length - 1) : this.#now;
		const lag = now - video.currentTime;
		const mayJump = !video.seeking && performance.now() - this.#jumpedAt > jumpEveryMs;
		if (mayJump && (lag > jumpAbove || this.#jumpedAt < 0)) {
			this.#jumpedAt = performance.now();
			video.currentTime = Math.max(start, now - behind);
		}

		video.playbackRate = lag > hurryAbove ? hurriedRate : 1;
		// A phone that saves power refuses, and then still shows the frame of each jump.
		if (video.paused) video.play().catch(() => {});
	}

	/** Removal runs on to the next key frame, so it must end before the GOP that is playing. */
	#trim() {
		const until = this.#keyTime - 1;
		const isPlayed = this.#video.currentTime > this.#keyTime;
		if (isPlayed && until - this.#buffer.buffered.start(0) > keptSeconds) this.#buffer.remove(0, until);
	}
}
