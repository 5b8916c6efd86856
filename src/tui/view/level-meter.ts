import {floorDb, longSilenceSeconds, type SoundStats} from '../../protocol/sound.js';
import {clamp} from '../terminal/area.js';
import {duration} from '../text/gauges.js';
import {bold, span, type Line} from '../text/line.js';

/** The quiet end of the bar. */
const lowestDb = -60;
const loudDb = -9;
const figureWidth = 4;

/** A bar for the level now, a mark at the peak of the last seconds, and that peak in dBFS or the word CLIP. */
export function levelMeter({reason, level}: SoundStats, width: number): Line {
	if (reason) return [span(width < 20 ? 'no sound' : `no sound: ${reason}`, 'warning')];
	if (!level) return [span('no meter', 'muted')];
	const {nowDb, peakDb, isClipping, silentSeconds} = level;
	if (silentSeconds >= longSilenceSeconds) return [span(`silent ${duration(silentSeconds)}`, 'warning')];
	const cells = width - figureWidth - 1;
	const cellsTo = (db: number): number => clamp(Math.ceil((1 - db / lowestDb) * cells), 0, cells);
	const [filled, peak] = [cellsTo(nowDb), cellsTo(peakDb)];
	const rest = Array.from({length: cells - filled}, (_, place) => (filled + place + 1 === peak ? '|' : '·')).join('');
	return [
		span('█'.repeat(filled), isClipping ? 'bad' : nowDb > loudDb ? 'warning' : 'good'),
		span(`${rest} `, 'muted'),
		isClipping ? bold('CLIP', 'bad') : span((peakDb > floorDb ? `${peakDb}` : '').padStart(figureWidth)),
	];
}
