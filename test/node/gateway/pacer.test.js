// The pacer on a simulated line, in simulated time.
import test from 'ava';
import {Pacer} from '#dist/node/modules/gateway/link/pacer.js';

/** Sends all that the pacer allows, and gives the line's use and longest queue over the last third. */
function simulate({kbpsAt, roundTripMs, seconds = 30, driftPpm = 0, maxKbps = 0}) {
	const pacer = new Pacer(maxKbps);
	const echoes = [];
	let [freeAt, bytes, queueMs] = [0, 0, 0];
	const from = (2000 * seconds) / 3;
	for (let now = 0; now < 1000 * seconds; now++) {
		while (echoes[0]?.dueAt <= now) pacer.hear(echoes.shift(), now);
		const send = size => {
			pacer.count(size);
			freeAt = Math.max(freeAt, now) + (8 * size) / kbpsAt(now);
			const arrival = freeAt + roundTripMs / 2;
			echoes.push({
				...pacer.mark(now),
				heardAt: 5e6 + arrival * (1 + driftPpm / 1e6),
				dueAt: arrival + roundTripMs / 2,
			});
			if (now > from) [bytes, queueMs] = [bytes + size, Math.max(queueMs, freeAt - now)];
		};

		while (pacer.waitMs(now) === 0) {
			if (pacer.isIdle) send(0);
			send(pacer.chunkBytes);
		}
	}

	return {kbps: (8 * bytes) / (1000 * seconds - from), queueMs};
}

const fills = test.macro((t, kbps, line) => {
	const result = simulate({kbpsAt: () => kbps, ...line});
	t.true(result.kbps > 0.93 * kbps && result.kbps < 1.02 * kbps, `${result.kbps} kbit/s`);
	t.true(result.queueMs < Math.max(45, 30_000 / kbps), `${result.queueMs} ms`);
});

test('it fills 5 Mbit/s at 80 ms, with a short queue', fills, 5000, {roundTripMs: 80});
test('it fills 1 Mbit/s at 300 ms', fills, 1000, {roundTripMs: 300});
test('it fills 500 kbit/s at 100 ms', fills, 500, {roundTripMs: 100});
test('it fills 200 Mbit/s at 30 ms', fills, 200_000, {roundTripMs: 30});
test('it follows a line that slows down', fills, 2000, {
	roundTripMs: 80,
	kbpsAt: now => (now < 10_000 ? 20_000 : 2000),
});
test('it follows a line that speeds up', fills, 20_000, {
	roundTripMs: 80,
	kbpsAt: now => (now < 10_000 ? 2000 : 20_000),
});
test('it keeps to a cap', fills, 1500, {roundTripMs: 20, kbpsAt: () => 100_000, maxKbps: 1500});
for (const driftPpm of [-200, 200])
	test(`its queue stays short for ten minutes, with clocks ${driftPpm} ppm apart`, fills, 5000, {
		roundTripMs: 80,
		seconds: 600,
		driftPpm,
	});
