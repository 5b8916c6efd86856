// What the steps of a scenario run share because it is slow to start.
const discards = [];

/**
 * Gives a function that starts a fixture at its first call, and gives the same one later. `start` gets a `teardown`, as
 * a step does. A fixture that failed to start, or no longer passes `isSound`, is replaced at the next call.
 */
export function sharedFixture(start, isSound = () => true) {
	let current;
	async function discard() {
		const teardowns = current?.teardowns ?? [];
		current = undefined;
		for (const undo of teardowns) await undo();
	}

	discards.push(discard);
	return async () => {
		if (current && !(await current.started.then(isSound, () => false))) await discard();
		if (!current) {
			const teardowns = [];
			current = {teardowns, started: start({teardown: undo => teardowns.unshift(undo)})};
		}

		return current.started;
	};
}

/** Ends every fixture. A step that failed may have left them in any state. */
export async function discardFixtures() {
	for (const discard of discards) await discard();
}
