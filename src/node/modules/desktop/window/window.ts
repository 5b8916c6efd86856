import type {Frame} from '../../../../media/frame.js';
import type {WireFormat} from '../../../../protocol/formats.js';
import {Helper} from '../helper.js';
import {changedSettings, type Settings} from './controls.js';

/** What a window says besides its picture. */
export type Captions = {
	overlay: string;
	/** Present while there is no signal: why, if that is known. */
	noSignal?: string;
};

/** What became of a frame. A window that is minimised skips it. */
export type FrameOutcome = {type: 'shown'} | {type: 'skipped'} | {type: 'unusable'; reason: string};

/** What passes between a display and its window's process. Each frame is answered before the next is sent. */
export type WindowConversation = {
	start: {title: string; settings: Settings};
	ready: true;
	order:
		| {type: 'frame'; format: WireFormat}
		| {type: 'settings'; changes: Partial<Settings>}
		| {type: 'title'; title: string}
		| {type: 'captions'; captions: Captions};
	news: FrameOutcome | {type: 'steered'; changes: Partial<Settings>} | {type: 'closed'};
};

/** What the person at a window can do. */
export type WindowListener = {steered(changes: Partial<Settings>): void; closed(): void};

/** One window, as the node sees it. Each has a process of its own, so that none can hold up or bring down another. */
export class Window {
	readonly process: Helper<WindowConversation>;
	/** What the process knows already. */
	readonly #settings: Settings;
	#title: string;
	#captions = '';
	#answer: ((outcome: FrameOutcome) => void) | undefined;

	constructor(display: string, start: WindowConversation['start'], listener: WindowListener) {
		this.#settings = {...start.settings};
		this.#title = start.title;
		this.process = new Helper<WindowConversation>('window', display, start, news => {
			if (news.type === 'closed') return listener.closed();
			if (news.type !== 'steered') return this.#settle(news);
			Object.assign(this.#settings, news.changes);
			listener.steered(news.changes);
		});
		void this.process.ended.then(() => this.#settle({type: 'skipped'}));
	}

	/** Whether a frame is on its way to the screen. */
	get isBusy(): boolean {
		return this.#answer !== undefined;
	}

	/** Shows a frame. Wait for the outcome before giving the next. */
	async show({format, data}: Frame): Promise<FrameOutcome> {
		this.process.send({type: 'frame', format}, data);
		return new Promise(resolve => (this.#answer = resolve));
	}

	/** Sends what has changed. Nothing piles up for a stalled window, which gets the latest at a later call. */
	update(settings: Settings, captions: Captions): void {
		if (this.process.isBackedUp) return;
		const changes = changedSettings(settings, this.#settings);
		if (changes) this.process.send({type: 'settings', changes});
		Object.assign(this.#settings, changes);
		// A NO SIGNAL that followed a good frame would flash static over it.
		if (this.isBusy) return;
		const text = JSON.stringify(captions);
		if (text !== this.#captions) this.process.send({type: 'captions', captions});
		this.#captions = text;
	}

	setTitle(title: string): void {
		if (title === this.#title || this.process.isBackedUp) return;
		this.#title = title;
		this.process.send({type: 'title', title});
	}

	#settle(outcome: FrameOutcome): void {
		this.#answer?.(outcome);
		this.#answer = undefined;
	}
}
