import test from 'ava';
import {SignalWatch} from '#dist/node/modules/desktop/window/window-sink.js';

/** Whether the signal counts as lost at the end of each of these gaps between frames. */
function lostAfter(gaps, rate = {fpsN: 0, fpsD: 1}) {
	const watch = new SignalWatch();
	return gaps.map(ms => {
		watch.feed(rate);
		watch.wait(ms);
		return watch.isLost;
	});
}

test('the signal is lost after a second, also right after an outage', t => {
	t.deepEqual(lostAfter([0, 1000, 0, 9000, 1125]), [false, false, false, true, true]);
});

test('a slow stream does not flicker, whether it announces its rate or only keeps to it', t => {
	t.deepEqual(lostAfter([2000, 2125, 6000], {fpsN: 1, fpsD: 2}), [false, false, true]);
	t.deepEqual(lostAfter([2000, 2000, 2125, 2000, 6000]), [true, true, false, false, true]);
});
