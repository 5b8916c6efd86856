import {createInterface} from 'node:readline';
import type {Readable} from 'node:stream';

/**
 * Reads the reports of ffmpeg's `-progress`, and calls `advanced` for each that shows more output than the one before.
 * Which figures a report has depends on the muxer and on ffmpeg's version, so any of them counts.
 */
export function followProgress(reports: Readable, advanced: () => void): void {
	let [figures, before] = ['', ''];
	createInterface(reports).on('line', line => {
		if (/^(frame|total_size|out_time_ms)=[1-9]/.test(line)) figures += line;
		if (line !== 'progress=continue') return;
		if (before && figures !== before) advanced();
		[figures, before] = ['', figures];
	});
}
