import {setTimeout as delay} from 'node:timers/promises';

/** Polls until `check` gives something truthy, and returns that. `what` may be a function, for a late description. */
export async function until(what, check, timeoutMs = 30_000) {
	const deadline = performance.now() + timeoutMs;
	for (;;) {
		const result = await check();
		if (result) return result;
		if (performance.now() > deadline) {
			throw new Error(`Timed out waiting for ${typeof what === 'function' ? await what() : what}`);
		}

		await delay(20);
	}
}
