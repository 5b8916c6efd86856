import {EventEmitter} from 'node:events';
import {PassThrough} from 'node:stream';
import {render, type Instance} from 'ink';
import {paneNames, type Model} from '../model/model.js';
import type {MouseTarget} from '../mouse/pointer.js';
import type {Pictures} from '../preview/pictures.js';
import {inside, type Area, type Size} from '../terminal/area.js';
import type {Screen} from '../terminal/screen.js';
import {App} from './app.js';
import {placeDialog} from './dialog-box.js';
import {arrange} from './layout.js';
import {innerArea} from './pane.js';
import {placePart} from './parts.js';

const nothing = (): void => {};

/**
 * Draws the model with Ink. Left to itself, Ink clears a full screen at each update, so in its debug mode it hands
 * each frame to the Screen instead. Its input is only what the key table passes on to a picker.
 */
export class View {
	/** What the last drawing put where. */
	targets: MouseTarget[] = [];
	readonly #input = Object.assign(new PassThrough(), {isTTY: true, setRawMode: nothing, ref: nothing, unref: nothing});
	readonly #output = Object.assign(new EventEmitter(), {
		columns: 0,
		rows: 0,
		write: (frame: string) => this.screen.showText(frame, this.#cover),
	});

	#cover: Area | undefined;
	#ink: Instance | undefined;

	constructor(
		private readonly model: Model,
		private readonly pictures: Pictures,
		private readonly screen: Screen,
	) {
		model.on('pickerInput', bytes => this.#input.write(bytes));
	}

	draw(size: Size): void {
		const {model, pictures} = this;
		model.refresh();
		const bands = arrange(model, size);
		const dialog = model.dialog && placeDialog(model, model.dialog, size);
		const frame = bands.flat().find(({part}) => part === 'preview');
		pictures.preview.follow(model.subject, frame && inside(frame.area), model.loupe);
		const tiles = bands.flat().filter(({part}) => part === 'tile');
		pictures.showTiles(tiles.map(({area}, place) => ({subject: model.wall.shown[place]?.subject, area: inside(area)})));
		const placed = bands.map(band => band.map(each => placePart(model, pictures, each)));
		this.targets = placed.flat().map(({part, area, inner, content}) => ({
			area,
			inner,
			mouse: content.mouse,
			pane: part === 'recordings' ? part : paneNames.find(name => name === part),
		}));
		if (dialog) this.targets.push({...dialog, inner: innerArea(dialog.area)});
		this.#cover = dialog?.area;
		Object.assign(this.#output, {columns: size.width, rows: size.height});
		const app = <App model={model} size={size} bands={placed} dialog={dialog} />;
		if (this.#ink) {
			this.#ink.rerender(app);
		} else {
			this.#ink = render(app, {
				stdin: this.#input as unknown as NodeJS.ReadStream,
				stdout: this.#output as unknown as NodeJS.WriteStream,
				debug: true,
				exitOnCtrlC: false,
				patchConsole: false,
				isScreenReaderEnabled: false,
			});
			// Ink catches an error in drawing. Left unhandled here, it ends the process as any other does.
			void this.#ink.waitUntilExit();
		}

		pictures.repaint();
	}
}
