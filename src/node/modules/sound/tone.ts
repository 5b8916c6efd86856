import {startTicker} from '../../../base/ticker.js';
import {frameMs, frameSamples, pcmFrame, pcmTrack, samplesPerMs} from '../../../media/sound/frame.js';
import type {Source} from '../../../media/source.js';

/** The EBU's line-up tone: 1 kHz at -18 dBFS. */
const amplitude = 32_768 * 10 ** (-18 / 20);
const longestCatchUpMs = 1000;

export function toneSource(): Source {
	let stopTicker: (() => void) | undefined;
	return {
		open: async () => [pcmTrack],
		async start(listener) {
			const sampleAt = (place: number): number => amplitude * Math.sin((2 * Math.PI * (place >> 1)) / samplesPerMs);
			// A frame holds a whole number of cycles, so one serves for all.
			const frame = pcmFrame(
				Int16Array.from({length: 2 * frameSamples}, (_, place) => sampleAt(place)),
				0,
			);
			let pts = performance.now() - frameMs;
			stopTicker = startTicker(frameMs, () => {
				const now = performance.now();
				for (pts = Math.max(pts, now - longestCatchUpMs); pts + frameMs / 2 <= now; pts += frameMs)
					listener.frame(frame.at(pts));
			});
		},
		stop: async () => stopTicker?.(),
		async close() {},
	};
}
