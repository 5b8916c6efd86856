import test from 'ava';
import {BackOff} from '#dist/base/back-off.js';

/** Gives the function that fails a try, and measures the wait after it in seconds. */
function failing() {
	let now = 0;
	const backOff = new BackOff(() => now);
	function waitAfter(reason, {cause, tookMs = 0} = {}) {
		backOff.trying();
		now += tookMs;
		backOff.failed(reason, cause);
		let seconds = 0;
		for (; backOff.blocker(); now += 1000) seconds++;
		return seconds;
	}

	return {backOff, waitAfter, waits: (count, ...given) => Array.from({length: count}, () => waitAfter(...given))};
}

test('the wait stays short for a cable, and grows for a source that keeps failing', t => {
	t.deepEqual(failing().waits(3, 'unplugged', {cause: 'absent'}), [0, 0, 0]);
	t.deepEqual(failing().waits(4, 'Connection refused'), [0, 1, 2, 2]);
	t.deepEqual(failing().waits(4, 'no stream came', {tookMs: 10_000}), [0, 1, 2, 2]);
	t.deepEqual(failing().waits(8, 'Server returned 404 Not Found'), [0, 1, 2, 4, 8, 15, 30, 30]);
	t.deepEqual(failing().waits(2, '10.0.0.9:401: frame 403 is damaged'), [0, 1]);
});

test('a refused login waits minutes, however it is worded', t => {
	for (const reason of [
		'Server returned 401 Unauthorized (authorization failed)',
		'Server returned 403 Forbidden (access denied)',
		'curl: (22) The requested URL returned error: 401',
		'[rtmp] Incorrect username/password',
		'[rtmp] Server error: [ AccessManager.Reject ] : [ authmod=adobe ] : ?reason=authfailed',
		'the SRT server refuses the connection: Incorrect passphrase',
	]) {
		t.deepEqual(failing().waits(5, reason, {cause: 'absent'}), [5, 30, 300, 600, 600], reason);
	}
});

test('only a frame ends the back-off, and the reason names the wait', t => {
	const {backOff, waitAfter, waits} = failing();
	waits(2, '401 Unauthorized');
	waitAfter('Connection refused');
	t.is(waitAfter('401 Unauthorized'), 300);
	t.is(backOff.reason, '401 Unauthorized (waiting 5 min between tries)');
	backOff.succeeded();
	t.is(backOff.reason, '');
	t.is(waitAfter('401 Unauthorized'), 5);
});
