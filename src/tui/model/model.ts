import {EventEmitter} from 'node:events';
import {setTimeout as delay} from 'node:timers/promises';
import type {Controller} from '../../controller/controller.js';
import type {Session} from '../../controller/session.js';
import type {Shell} from '../../controller/shell.js';
import {hasPicture, type DeviceInfo} from '../../protocol/devices.js';
import {bold, type Span} from '../text/line.js';
import {ControlList} from './control-list.js';
import {Picker, type Choice, type Dialog} from './dialogs.js';
import {logEvents} from './events.js';
import {Graph} from './graph.js';
import {LastChoices} from './last-choices.js';
import type {Leg} from './legs.js';
import type {LineEditor} from './line-editor.js';
import {Scroll} from './list.js';
import {Log} from './log.js';
import {Loupe} from './loupe.js';
import {NodeTree} from './node-tree.js';
import {playerOf, RecordingList} from './recording-list.js';
import {Repl} from './repl.js';
import {Runner} from './runner.js';
import {StartedStreams} from './started-streams.js';
import {Stops} from './stops.js';
import {StreamList} from './stream-list.js';
import {Wall} from './wall.js';

/** The panes that take keys, in the order of Tab and of their numbers. */
export const paneNames = ['nodes', 'controls', 'streams', 'repl'] as const;
/** The recordings are off the screen until their own key is pressed. */
export type PaneName = (typeof paneNames)[number] | 'recordings';

/** What the preview shows, and what `s`, `w`, `r`, `c` and `x` act on. */
export type Subject = {session: Session; device: DeviceInfo} | {leg: Leg};

type Signals = {
	/** Something on the screen may be out of date. */
	changed: [];
	/** A key has asked for something that only the terminal's owner can do. */
	request: ['quit' | 'suspend' | 'refresh'];
	/** Input for the open picker, which reads it through Ink. */
	pickerInput: [bytes: string];
};

/** Whether other consoles use this console's node, or have done so. */
export type Company = {readonly hasOthers: boolean; readonly hadOthers: boolean};

export const readOnlyRefusal = 'This console was started with --read-only.';

const maxKeyHoldMs = 1000;

/** All that the console shows, and where the user is in it. Keys change it, and the view draws it. */
export class Model extends EventEmitter<Signals> {
	readonly changed = (): void => void this.emit('changed');
	readonly log = new Log(this.changed);
	readonly graph = new Graph(this.changed);
	readonly controller: Controller;
	readonly runner: Runner;
	readonly started: StartedStreams;
	readonly nodes: NodeTree;
	readonly controls: ControlList;
	readonly streams: StreamList;
	readonly wall: Wall;
	readonly recordings: RecordingList;
	readonly loupe = new Loupe();
	/** The `audio=` for each device, by `deviceKey`. */
	readonly soundChoices = new Map<string, string>();
	readonly stops: Stops;
	readonly repl: Repl;
	/** The place in the text that the Controls pane shows for a node or a media device. */
	readonly details = new Scroll();
	focus: PaneName = 'controls';
	/** The last pane other than the REPL to have the focus. */
	listFocus: Exclude<PaneName, 'repl'> = 'controls';
	enlarged: 'pane' | 'preview' | 'wall' | undefined;
	isPreviewOn = true;
	/** Whether the arrow keys steer. It outlasts a lost link, or a key that is still held would change a control. */
	isSteering = false;
	dialog: Dialog | undefined;
	/** Set while a filter is being typed. */
	filterEditor: LineEditor | undefined;
	/** Takes the place of the hints until the next key. */
	notice: Span | undefined;
	/** While it is set, keys wait: they were typed ahead of something that is about to appear. */
	keyHold: Promise<unknown> | undefined;
	readonly #lastChoices = new LastChoices();

	/** @param ownsPeers Whether the other nodes end with the console too, as the demo's do. */
	constructor(
		readonly shell: Shell,
		readonly ownsPeers = false,
		readonly company: Company = {hasOthers: false, hadOthers: false},
	) {
		super();
		this.controller = shell.controller;
		this.runner = new Runner(shell, this.log, async (title, text) => this.#ask(title, text)).on(
			'told',
			(text, isGood) => this.tell(text, isGood ? 'good' : 'warning'),
		);
		this.started = new StartedStreams(this.runner);
		this.nodes = new NodeTree(this.controller);
		this.controls = new ControlList(this.runner, this.changed);
		this.streams = new StreamList(this.controller, this.started);
		this.wall = new Wall(this.controller, this.streams);
		this.recordings = new RecordingList(this.controller.local, this.changed);
		this.stops = new Stops(this.runner, this.log);
		this.repl = new Repl(this.runner, this.log, this.changed);
		logEvents(this.controller, this.log);
	}

	get isReadOnly(): boolean {
		return this.controller.config['node.read_only'];
	}

	get subject(): Subject | undefined {
		if (this.listFocus === 'streams') return this.streams.selected && {leg: this.streams.selected};
		const {recordings} = this;
		if (this.listFocus === 'recordings')
			return recordings.selected && {session: recordings.session, device: playerOf(recordings.selected)};
		const {session, device, isGone} = this.nodes.selected ?? {};
		if (!session || !device || isGone) return undefined;
		if (hasPicture(device)) return {session, device};
		const leg = this.streams.legs.find(
			each =>
				each.session === session && each.stats.kind === 'display' && each.stats.streamId === device.display?.streamId,
		);
		return leg && {leg};
	}

	/** The list that `/` filters. */
	get filtered(): {filter: string} {
		if (this.dialog?.kind === 'picker') return this.dialog;
		return this.enlarged === 'wall' ? this.wall : this[this.listFocus];
	}

	/** The line that typed text goes to, if any. */
	get editor(): LineEditor | undefined {
		if (this.filterEditor) return this.filterEditor;
		if (this.dialog) return this.dialog.kind === 'prompt' ? this.dialog.editor : undefined;
		return this.focus === 'repl' ? (this.repl.search ?? this.repl).editor : undefined;
	}

	/** Brings the lists up to date with the nodes, and with each other. */
	refresh(): void {
		this.nodes.refresh();
		this.streams.refresh();
		if (this.enlarged === 'wall') this.wall.refresh();
		for (const leg of this.started.takeIdleFeeders(this.streams.legs)) void this.runner.stop(leg);
		this.controls.follow(this.nodes.selected);
		this.graph.follow(this.nodes.selected);
	}

	focusOn(pane: PaneName): void {
		this.focus = pane;
		this.isSteering = false;
		if (pane !== 'repl') this.listFocus = pane;
		if (pane !== 'repl') this.repl.shrink();
		if (this.enlarged !== 'pane' || pane === 'repl') this.enlarged = undefined;
	}

	/** Says why a key did nothing, or else what it did. */
	tell(text: string, tone: Span['tone'] = 'warning'): void {
		this.notice = text ? bold(text, tone) : undefined;
		this.changed();
	}

	warn(text: string): void {
		this.log.event(`warning: ${text}`, 'warning');
	}

	/** Keeps later keys waiting, for a moment at most, until some work is done. */
	async holdKeysFor<T>(work: Promise<T>): Promise<T> {
		this.keyHold = Promise.race([work.catch(() => {}), delay(maxKeyHoldMs)]);
		return work;
	}

	/**
	 * Lets the user pick. If they back out it never resolves, which ends the action that asked. The cursor starts on
	 * what was last picked under this `topic`, else at `start`.
	 */
	async pick<T>(
		title: string,
		choices: Array<Choice<T>>,
		{topic, start = 0}: {topic?: string; start?: number} = {},
	): Promise<T> {
		const last = topic ? this.#lastChoices.placeIn(topic, choices) : -1;
		return new Promise(resolve => {
			const picker: Picker<T> = new Picker(title, choices, last >= 0 ? last : Math.max(0, start), place => {
				const choice = picker.shown[place]!;
				if (topic) this.#lastChoices.remember(topic, choice);
				this.#show(undefined);
				resolve(choice.value);
			});
			this.#show(picker);
		});
	}

	/** Resolves if the user says yes, and otherwise never. */
	async confirm(title: string, text: string): Promise<void> {
		return new Promise(resolve => void this.#ask(title, text).then(resolve, () => {}));
	}

	/** Rejects at a no. */
	async #ask(title: string, text: string): Promise<void> {
		return new Promise((resolve, reject) => {
			const agree = (): void => {
				this.#show(undefined);
				resolve();
			};

			this.#show({kind: 'question', title, text, agree, decline: () => reject(new Error('cancelled'))});
		});
	}

	#show(dialog: Dialog | undefined): void {
		this.dialog = dialog;
		this.changed();
	}
}
