import test from 'ava';
import {joinLegs} from '#dist/tui/model/legs.js';

/** A node at 10.0.0.N on port 8000, as the console at 10.0.0.9 sees it. */
const node = number => ({
	index: number,
	status: 'live',
	address: {host: `10.0.0.${number}`, port: 8000},
	ends: {near: '10.0.0.9', far: `10.0.0.${number}`},
});
const here = {isLocal: true, status: 'live', address: {port: 8000}, ends: {near: '127.0.0.1', far: '127.0.0.1'}};
const [a, b, c] = [1, 2, 3].map(node);

function outline(...reports) {
	const flows = reports.map(([session, kind, to = '', state = 'live']) => ({
		session,
		stats: {streamId: 1, kind, to, state},
	}));
	const describe = ({session, stats, children}) =>
		`${stats.kind}@${session.index ?? 'here'}${children.length > 0 ? `(${children.map(describe).join(' ')})` : ''}`;
	return joinLegs(flows, [here, a, b, c]).map(describe);
}

test('a chain over hosts that share a port is one stream', t => {
	const chain = [
		[a, 'ingest', '10.0.0.2:8000'],
		[a, 'record'],
		[b, 'incoming'],
		[b, 'relay', '10.0.0.9:8000'],
		[here, 'incoming'],
		[here, 'output', '/dev/fb0'],
	];
	t.deepEqual(outline(...chain), ['ingest@1(record@1 relay@2(output@here))']);
});

test('streams that only share an id stay apart, and loopback means the sender itself', t => {
	const reports = [
		[a, 'ingest', '127.0.0.1:8000'],
		[a, 'incoming'],
		[a, 'display'],
		[b, 'incoming'],
		[b, 'record'],
		[c, 'display'],
	];
	t.deepEqual(outline(...reports), ['ingest@1(display@1)', 'incoming@2(record@2)', 'display@3']);
});

test('of two senders to one node, the one that delivers has its outputs', t => {
	const reports = [
		[a, 'ingest', '10.0.0.3:8000', 'waiting'],
		[b, 'ingest', '10.0.0.3:8000'],
		[c, 'incoming'],
		[c, 'record'],
	];
	t.deepEqual(outline(...reports), ['ingest@1', 'ingest@2(record@3)']);
});

test('a loop of relays is listed once', t => {
	t.deepEqual(outline([a, 'relay', '10.0.0.2:8000'], [b, 'relay', '10.0.0.1:8000']), ['relay@1(relay@2)']);
});
