import test from 'ava';
import {PeerClock} from '#dist/net/peer-clock.js';

/** How far each second's frame is placed from when it was captured, given the peer's clock and the time in transit. */
function errorsOver(seconds, {peerTime = now => now - 7e8, transit = () => 1}) {
	const clock = new PeerClock();
	return Array.from({length: seconds}, (_, second) => {
		const [now, arrival] = [second * 1000, second * 1000 + transit(second)];
		clock.hear(peerTime(now), arrival);
		return clock.localTimes({pts: peerTime(now), dts: peerTime(now)}, arrival).pts - now;
	});
}

test('a queue on the way does not move the times of frames', t => {
	const errors = errorsOver(30, {transit: second => (second > 5 && second < 20 ? 300 * (second - 5) : 1)});
	t.true(Math.max(...errors) < 6, String(errors));
});

test('clocks that are 150 ppm apart stay together for a day', t => {
	for (const drift of [150e-6, -150e-6]) {
		const errors = errorsOver(86_400, {peerTime: now => now * (1 + drift), transit: second => 1 + (second % 7)});
		t.true(errors.every(error => error > 0 && error < 4));
	}
});

test('a first CLOCK that came late is corrected: gently if by little, and at once if by much', t => {
	const errorsAfter = lateMs => errorsOver(12, {transit: second => (second === 0 ? lateMs : 1)}).map(Math.round);
	t.deepEqual(errorsAfter(21).slice(0, 6), [21, 16, 11, 6, 1, 1]);
	t.deepEqual(errorsAfter(900).slice(0, 2), [900, 1]);
});
