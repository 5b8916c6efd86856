/** Under a flood of changes, drawing takes no more than this share of the time. */
const drawingShare = 0.25;
const longestRestMs = 250;

/** Gathers requests to draw. One that answers a key is served at once, and others wait their turn. */
export function drawingOf(drawNow: () => void): {draw: () => void; drawSoon: (isUrgent: boolean) => void} {
	let immediate: NodeJS.Immediate | undefined;
	let timer: NodeJS.Timeout | undefined;
	let restsUntil = 0;
	let lastMs = 0;
	const draw = (): void => {
		const start = performance.now();
		clearImmediate(immediate);
		clearTimeout(timer);
		immediate = timer = undefined;
		drawNow();
		const tookMs = performance.now() - start;
		// One slow drawing, as the first is, says nothing about the next.
		restsUntil = start + Math.min(longestRestMs, Math.min(tookMs, lastMs) / drawingShare);
		lastMs = tookMs;
	};

	return {
		draw,
		drawSoon(isUrgent) {
			if (isUrgent) immediate ??= setImmediate(draw);
			else timer ??= setTimeout(draw, Math.max(0, restsUntil - performance.now()));
		},
	};
}
