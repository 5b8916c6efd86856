// A window's own process: it decodes, draws and listens to the person in front of it.
import {reasonOf} from '../../../../../base/errors.js';
import {startTicker} from '../../../../../base/ticker.js';
import {decodePicture, pictureSize, type CodedPicture} from '../../../../../media/convert/decode.js';
import {Scratch} from '../../../../../media/convert/pixels/scratch.js';
import {loadGl, rendererOf} from '../../../../../native/gl/functions.js';
import {pollEvents, startGlfw} from '../../../../../native/glfw/library.js';
import {GlfwWindow} from '../../../../../native/glfw/window.js';
import {watchReadable} from '../../../../../native/readiness.js';
import {connectionDescriptor, connectionLost} from '../../../../../native/x11/connection.js';
import type {Conversation, NodeLink, Role} from '../../helper-protocol.js';
import {changedSettings, type Settings} from '../controls.js';
import type {Captions, FrameOutcome, WindowConversation} from '../window.js';
import {inputEvents} from './input.js';
import {pictureArea, turned} from './layout.js';
import {Placement} from './placement.js';
import {Scene} from './scene.js';

/** Each report is saved by the node, so a drag is reported in steps. */
const reportEveryMs = 100;
/** Live video is drawn again so soon that new lettering can wait for it. */
const captionDelayMs = 100;

class Viewer {
	readonly #settings: Settings;
	readonly #window: GlfwWindow;
	readonly #scene: Scene;
	readonly #placement: Placement;
	readonly #scratch = new Scratch();
	#captions: Captions = {overlay: ''};
	#unreported: Partial<Settings> | undefined;
	#redraw: NodeJS.Timeout | undefined;
	#static: {fps: number; stop?: () => void} = {fps: 0};

	constructor(
		{title, settings}: WindowConversation['start'],
		private readonly link: NodeLink<WindowConversation>,
	) {
		const display = startGlfw(link.fail);
		const window = new GlfwWindow(title, settings);
		const scene = new Scene(loadGl());
		const steer = (changes: Partial<Settings>): void => this.#steer(changes);
		this.#settings = settings;
		this.#window = window;
		this.#scene = scene;
		this.#placement = new Placement(window, display, settings, area => this.#steer(area, false));
		window.open({
			...inputEvents({window, scene, settings, steer, close: () => link.tell({type: 'closed'})}),
			placed: () => this.#placement.moved(),
			damaged: () => this.#drawSoon(0),
		});
		if (settings.fullscreen) this.#placement.apply({fullscreen: 1});
		watchReadable(connectionDescriptor(display), hasFailed => {
			pollEvents();
			if (hasFailed) link.fail(connectionLost());
		});
		this.#draw();
	}

	obey(order: WindowConversation['order'], bytes: Buffer): void {
		if (order.type === 'frame') {
			// Decoding may outlast this call, and the bytes do not.
			this.#scratch.reset();
			const data = this.#scratch.take(bytes.length);
			bytes.copy(data);
			void this.#show({data, format: order.format}).then(this.link.tell);
		} else if (order.type === 'settings') {
			// What the node says is newer than what it has not been told yet.
			for (const name of Object.keys(order.changes)) delete this.#unreported?.[name as keyof Settings];
			this.#change(order.changes);
		} else if (order.type === 'title') {
			this.#window.setTitle(order.title);
		} else {
			this.#captions = order.captions;
			this.#animate();
			this.#drawSoon(captionDelayMs);
		}
	}

	async #show(frame: CodedPicture): Promise<FrameOutcome> {
		if (this.#window.isMinimised) return {type: 'skipped'};
		try {
			const size = pictureSize(frame);
			const shown = turned(pictureArea(size, this.#window.size, this.#settings), this.#settings);
			const wanted = {width: Math.max(1, Math.round(shown.width)), height: Math.max(1, Math.round(shown.height))};
			this.#scene.load(await decodePicture(frame, this.#scratch, wanted), size);
		} catch (error) {
			return {type: 'unusable', reason: reasonOf(error)};
		}

		this.#captions.noSignal = undefined;
		this.#animate();
		this.#draw();
		return {type: 'shown'};
	}

	#change(changes: Partial<Settings>): void {
		Object.assign(this.#settings, changes);
		// GLFW must not be asked to move a window from inside one of its callbacks.
		setImmediate(() => this.#placement.apply(changes));
		this.#animate();
		this.#drawSoon(0);
	}

	/** Takes a change that was made at the window, and tells the node. */
	#steer(values: Partial<Settings>, needsApplying = true): void {
		const changes = changedSettings(values, this.#settings);
		if (!changes) return;
		if (needsApplying) this.#change(changes);
		else Object.assign(this.#settings, changes);
		if (!this.#unreported) setTimeout(() => this.#report(), reportEveryMs);
		this.#unreported = {...this.#unreported, ...changes};
	}

	#report(): void {
		this.link.tell({type: 'steered', changes: this.#unreported!});
		this.#unreported = undefined;
	}

	/** Runs the static at its rate while there is no signal. */
	#animate(): void {
		const fps = this.#captions.noSignal === undefined ? 0 : this.#settings.noSignalFps;
		if (fps === this.#static.fps) return;
		this.#static.stop?.();
		this.#static = {fps, stop: fps ? startTicker(1000 / fps, () => this.#draw()) : undefined};
	}

	#drawSoon(delayMs: number): void {
		if (delayMs === 0) clearTimeout(this.#redraw);
		if (delayMs === 0 || !this.#redraw) this.#redraw = setTimeout(() => this.#draw(), delayMs);
	}

	#draw(): void {
		clearTimeout(this.#redraw);
		this.#redraw = undefined;
		if (!this.#window.isMinimised) {
			this.#scene.draw(this.#window.size, this.#settings, this.#captions);
			this.#window.present();
		}

		// Xlib reads events while it waits for replies, and those leave the descriptor quiet.
		pollEvents();
	}
}

/** Opens the window, and runs it until the node ends the process. */
export const runViewer: Role<WindowConversation> = (start, link) => {
	const viewer = new Viewer(start, link);
	link.onOrder((order, bytes) => viewer.obey(order, bytes));
	return true;
};

/** Makes a window that is never shown, and answers with the renderer that would draw it. */
export const describeGraphics: Role<Conversation> = (_start, link) => {
	startGlfw(link.fail);
	new GlfwWindow('vconsole', {x: 0, y: 0, width: 16, height: 16});
	return rendererOf(loadGl());
};
