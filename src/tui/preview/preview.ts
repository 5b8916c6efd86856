import type {Loupe} from '../model/loupe.js';
import type {Subject} from '../model/model.js';
import {clamp, type Area} from '../terminal/area.js';
import {toCells, type Cell} from '../terminal/cells.js';
import {gap, toAnsi} from '../text/line.js';
import type {Look} from './canvas.js';
import {LivePicture, type Stage} from './live-picture.js';
import {meterLines} from './meters.js';
import type {Painting} from './painter.js';

const maxMeterRows = 8;
/** Long enough to sweep through best focus and come back, and short enough to forget another scene. */
const peakHoldMs = 30_000;
const minIntervalMs = 80;
/** Sets the loupe's steps on a stream whose sender has not announced its size. */
const usualSize = {width: 1920, height: 1080};

/** The least height of the meters under the picture. */
const meterRowsIn = ({height, width}: Area): number =>
	height < 6 || width < 18 ? 0 : clamp(Math.floor(height / 6), 3, 5);

/** The picture of the selected camera or stream, whole or through the loupe, with its meters. */
export class Preview {
	readonly picture: LivePicture;
	/** Recent readings. They compare only within one `view` of the source. */
	#sharpness = {view: '', readings: [] as Array<{time: number; value: number}>};

	constructor(
		private readonly stage: Stage,
		imageId: number,
	) {
		const rowsUnder = (painting: Painting, area: Area, look: Look): Cell[][] => this.#meterRows(painting, area, look);
		this.picture = new LivePicture(stage, {imageId, minIntervalMs, rowsUnder});
	}

	/** Says what to show and where. With no area, nothing is shown or fetched. */
	follow(subject: Subject | undefined, area: Area | undefined, loupe: Loupe): void {
		if (!subject || !area || area.width <= 3 || area.height <= 1) return this.picture.hide();
		const room = {width: area.width, height: area.height - meterRowsIn(area)};
		const {zoom, aid} = loupe;
		const {sourceFormat} = this.picture;
		const [part, whole] = [this.stage.canvas.pixelsFor({room, zoom}), sourceFormat?.width ? sourceFormat : usualSize];
		if (zoom) loupe.fit({width: part.width / whole.width, height: part.height / whole.height});
		const look = {room, aid, ...(zoom && {zoom, centre: loupe.centre})};
		if (this.picture.show(subject, area, look)) this.#sharpness.view = '';
	}

	#meterRows({size, measures, part}: Painting, area: Area, {zoom, centre}: Look): Cell[][] {
		if (!measures || meterRowsIn(area) === 0) return [];
		const peak = this.#peakWith(measures.sharpness, JSON.stringify([part, zoom, centre]));
		const margin = area.width >= 40 ? 1 : 0;
		const spare = Math.min(area.height - size.height, maxMeterRows);
		const lines = meterLines(measures, peak, {width: area.width - 2 * margin, height: spare > 5 ? spare - 1 : spare});
		const rows = lines.map(line => toCells(toAnsi([gap(margin), ...line]), this.stage.canvas.graphics));
		return spare > 5 ? [[], ...rows] : rows;
	}

	#peakWith(value: number, view: string): number {
		const time = performance.now();
		const earlier = view === this.#sharpness.view ? this.#sharpness.readings : [];
		const readings = [...earlier.filter(reading => time - reading.time < peakHoldMs), {time, value}];
		this.#sharpness = {view, readings};
		return Math.max(...readings.map(reading => reading.value));
	}
}
