import test from 'ava';
import {moved} from '#dist/tui/model/control-steps.js';
import {control} from './camera-box.js';

const pan = value => control(1, 'Pan', {min: -36_000, max: 36_100, step: 3600, value});

test('a move stays on a step and inside the range, and is never less than a step', t => {
	t.is(moved(pan(0), {percent: 1}), 3600n);
	t.is(moved(pan(0), {percent: -10}), -7200n);
	t.is(moved(pan(0), {percent: 100}), 36_000n);
	t.is(moved(pan(-32_400), {steps: -10}), -36_000n);
	t.is(moved(pan(99_999), {steps: -1}), 36_000n, 'from a value that the driver left out of range');
});

test('a 64-bit control moves exactly', t => {
	const wide = control(1, 'Wide', {type: 'integer64', min: -(2n ** 63n), max: 2n ** 63n - 1n, value: 2n ** 62n});
	t.is(moved(wide, {steps: 1}), 2n ** 62n + 1n);
	t.is(moved(wide, {percent: 100}), 2n ** 63n - 1n);
	t.is(moved(wide, {percent: -100}), -(2n ** 63n));
});

test('from an odd value, a key moves to the nearest valid one in its direction', t => {
	const holes = {...pan(9), type: 3, menu: [0, 8, 11].map(index => ({index, name: '', value: 0n}))};
	t.deepEqual(
		[1, -1].map(steps => moved(holes, {steps})),
		[11n, 8n],
	);
	t.deepEqual(
		[1, -1].map(steps => moved(pan(5000), {steps})),
		[7200n, 3600n],
	);
});
