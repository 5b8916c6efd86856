import {setTimeout as delay} from 'node:timers/promises';

/** Resolves when a condition holds, or when the time is up. It polls, so it is only for short waits. */
export async function waitUntil(condition: () => unknown, timeoutMs: number): Promise<void> {
	const deadline = performance.now() + timeoutMs;
	for (let stepMs = 2; !condition() && performance.now() < deadline; stepMs = Math.min(2 * stepMs, 32))
		await delay(stepMs);
}
