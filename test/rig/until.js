import {setTimeout as delay} from 'node:timers/promises';

/** Polls until `check` gives something truthy, and returns that. `what` may be a function, for a late description. */
export async function until(what, check, timeoutMs = 30_000, longestPauseMs = 20) {
	const start = performance.now();
	for (;;) {
		const result = await check();
		if (result) return result;
		const waited = performance.now() - start;
		if (waited > timeoutMs) {
			throw new Error(`Timed out waiting for ${typeof what === 'function' ? await what() : what}`);
		}

		await delay(Math.min(longestPauseMs, 20 + waited / 10));
	}
}
