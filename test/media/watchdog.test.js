import test from 'ava';
import {Watchdog} from '#dist/media/watchdog.js';

/**
 * Runs a source for this many seconds of made-up time, and gives when it was called late and when it was restarted.
 * `act(age, time)` gives `frame`, `idle` or nothing for each second, where `age` counts from the last restart.
 */
function watch(seconds, act, {stallMs = 8000, format, canRestart = true} = {}) {
	const seen = {late: [], restarts: []};
	let [time, age] = [0, 0];
	const begin = () => {
		age = 0;
		watchdog.reset();
		watchdog.start(format);
	};

	const watchdog = new Watchdog(stallMs, {
		late: () => seen.late.push(time),
		stalled: canRestart ? () => seen.restarts.push(time) : undefined,
	});
	const real = {setInterval, clearInterval};
	let tick;
	Object.assign(globalThis, {setInterval: given => (tick = given), clearInterval: () => (tick = undefined)});
	for (begin(); time < seconds; time++) {
		const action = act(age++, time);
		if (action === 'frame') watchdog.feed();
		if (action === 'idle') watchdog.excuse();
		tick();
		tick?.();
		if (!tick) begin();
	}

	Object.assign(globalThis, real);
	return seen;
}

const frameIf = condition => (condition ? 'frame' : undefined);
const lastOf = ({late, restarts}) => Math.max(0, ...late, ...restarts);

test('a source that stalls after running well is restarted as quickly each time', t => {
	t.deepEqual(
		watch(120, age => frameIf(age <= 30)),
		{late: [], restarts: [38, 77, 116]},
	);
});

test('a source that never gives a frame is late soon, and is restarted at least once a minute', t => {
	const {late, restarts} = watch(240, () => {});
	t.is(late[0], 8);
	t.deepEqual(restarts, [16, 49, 110, 171, 232]);
});

test('a slow source is left alone after a few restarts', t => {
	t.true(lastOf(watch(3000, age => frameIf(age % 20 === 0), {stallMs: 1000})) < 120);
	t.true(lastOf(watch(3000, age => frameIf(age % 120 === 0))) < 600);
	t.true(lastOf(watch(3000, age => frameIf(age % 30 === 29), {stallMs: 1000})) < 200, 'a long exposure');
	t.true(lastOf(watch(3000, age => frameIf(age >= 40))) < 100, 'a long wait for a key frame');
	t.true(watch(3000, age => frameIf(age % 30 < 3)).restarts.at(-1) < 100, 'bursts');
	t.is(lastOf(watch(3000, age => frameIf(age % 100 === 0), {format: {fpsN: 1, fpsD: 100}})), 0);
});

test('a slow source that dies is still noticed', t => {
	const {restarts} = watch(1100, (age, time) => frameIf(time < 1000 && age % 20 === 0));
	t.true(restarts.at(-1) > 1000);
});

test('an excuse lasts until the next frame', t => {
	const act = (_, time) => (time === 0 ? 'idle' : frameIf(time >= 500 && time <= 520));
	t.deepEqual(watch(530, act), {late: [], restarts: [528]});
});

test('a source that cannot be restarted is called late once for each silence, even after a long outage', t => {
	const act = (_, time) => frameIf(time <= 20 || (time >= 200 && time <= 205));
	t.deepEqual(watch(300, act, {canRestart: false}), {late: [28, 213], restarts: []});
});
