/** Calls `tick` at a steady rate, without drifting, and skips the ticks that it is too late for. Gives its stop. */
export function startTicker(intervalMs: number, tick: () => void): () => void {
	let dueAt = performance.now();
	let timer = setTimeout(run, 0);

	function run(): void {
		const now = performance.now();
		dueAt = Math.max(dueAt + intervalMs, now);
		timer = setTimeout(run, Math.round(dueAt - now));
		tick();
	}

	return () => clearTimeout(timer);
}
