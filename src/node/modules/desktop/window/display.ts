import {reasonOf} from '../../../../base/errors.js';
import {retryMs, type Resource} from '../../../../base/reconciler.js';
import {troubleOf} from '../../../../media/status.js';
import type {StreamStats} from '../../../../protocol/state.js';
import type {NodeContext} from '../../../core/module.js';
import type {Task, TaskRequest} from '../../../core/tasks.js';
import {checkXServer, noDisplay, xDisplayOf} from '../x-display.js';
import type {Settings} from './controls.js';
import {DisplayDevice, type DisplayFields} from './display-device.js';
import {Speaker} from './speaker.js';
import {titleOf, type TitleContext} from './title.js';
import {WindowSink} from './window-sink.js';
import type {Window} from './window.js';

const longestRetryMs = 8000;

export type DisplayContext = TitleContext & Pick<NodeContext, 'events' | 'reconciler' | 'budget' | 'streams' | 'save'>;

/** A display: a stream, the device that steers its window, and that window whenever one can be had. */
export class Display implements Task {
	readonly device: DisplayDevice;
	readonly resource: Resource<'closed' | 'open'>;
	readonly #xDisplay: string;
	readonly #sink: WindowSink;
	readonly #speaker: Speaker;
	readonly #title: () => string;
	#window: Window | undefined;
	#failedStarts = 0;

	/** @param label What the title and the overlay call the stream. */
	constructor(
		private readonly node: DisplayContext,
		private readonly request: TaskRequest<DisplayFields>,
		label: string = node.streams.numbered(request.fields.streamId).reservedFor ?? `stream ${request.fields.streamId}`,
	) {
		const {fields, notes} = request;
		this.#xDisplay = xDisplayOf(node.config);
		this.device = new DisplayDevice(fields, notes, {
			problem: () => this.resource.problem,
			changed: changes => this.#changed(changes),
			save: async () => node.save(),
		});
		const stream = node.streams.numbered(fields.streamId);
		this.#title = () => titleOf(node, stream, label);
		this.#speaker = new Speaker(node, fields.streamId, node.config['sound.output'], this.device.settings);
		this.#sink = new WindowSink(label, this.#title, this.device.settings, stream, node.budget, this.#speaker);
		this.resource = node.reconciler.add({
			name: `window ${fields.streamId}`,
			rest: 'closed',
			wanted: () => 'open',
			trouble: () => troubleOf(this.stats()),
			// A try that gets as far as starting a process is costly.
			retryMs: () => Math.min(retryMs * 2 ** this.#failedStarts, longestRetryMs),
			transitions: [
				{
					from: 'closed',
					to: 'open',
					blockedBy: () => (this.#xDisplay ? undefined : noDisplay),
					run: async signal => this.#open(signal).catch((error: unknown) => this.#explain(error)),
				},
				{from: 'open', to: 'closed', run: async () => this.#close()},
			],
		});
	}

	stats(): StreamStats {
		const {streamId} = this.request.fields;
		const ends = {from: this.node.streams.originOf(streamId), to: `window${this.#xDisplay && ` on ${this.#xDisplay}`}`};
		const problem = this.#window ? this.#sink.problem : this.resource.problem || 'opening the window';
		return this.#sink.stats({kind: 'display', streamId, ...ends}, problem);
	}

	async stop(): Promise<void> {
		await Promise.all([this.#sink.close(), this.resource.retire()]);
	}

	async #open(signal: AbortSignal): Promise<void> {
		const failedStarts = this.#failedStarts;
		this.#failedStarts = 0;
		await checkXServer(this.#xDisplay);
		const {Window} = await import('./window.js');
		signal.throwIfAborted();
		this.#failedStarts = failedStarts + 1;
		const window = new Window(
			this.#xDisplay,
			{title: this.#title(), settings: this.device.settings},
			{steered: changes => signal.aborted || this.device.steer(changes), closed: this.request.cancel},
		);
		signal.addEventListener('abort', () => void window.process.stop());
		await window.process.ready;
		this.#failedStarts = 0;
		this.#use(window);
		void window.process.ended.then(reason => {
			if (this.#window !== window) return;
			this.#use(undefined);
			this.resource.force('closed', reason);
		});
	}

	/** The device's `problem` is about to change, unless it failed in the same way before. */
	#explain(error: unknown): never {
		if (reasonOf(error) !== this.resource.problem) this.node.events.emit('devices');
		throw error;
	}

	async #close(): Promise<void> {
		const window = this.#window;
		this.#use(undefined);
		await window?.process.stop();
	}

	#use(window: Window | undefined): void {
		this.#window = window;
		this.#sink.connect(window);
		this.node.events.emit('devices');
	}

	#changed(changes: Partial<Settings>): void {
		const {id, display} = this.device.info;
		this.request.note(changes);
		this.#sink.update();
		this.#speaker.update();
		this.node.events.emit('controls', id);
		if (Object.keys(changes).some(name => name in display!)) this.node.events.emit('devices');
	}
}
