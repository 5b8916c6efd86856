import test from 'ava';
import {PeerTable} from '#dist/net/discovery/peer-table.js';

const announcement = {version: 1, siteId: 0, port: 8000, roles: 1, name: 'cam:0', nonce: 1};

function build(maxPeers = 10) {
	const log = [];
	const table = new PeerTable(maxPeers, {
		found: ({name}) => log.push(`+${name}`),
		lost: ({name}) => log.push(`-${name}`),
		changed() {},
	});
	return {table, log, hosts: () => table.list().map(({hosts}) => hosts.join())};
}

test('only a new or restarted peer is owed an answer', t => {
	const {table, log} = build();
	const verdicts = [1, 1, 2, 2].map(nonce => table.hear('10.0.0.1', {...announcement, nonce}, 0));
	t.deepEqual(verdicts, ['new', 'known', 'new', 'known']);
	t.deepEqual(log, ['+cam:0']);
});

test('a peer is its address and port, never its name', t => {
	const {table, hosts} = build();
	table.hear('10.0.0.1', {...announcement, nonce: undefined}, 0);
	table.hear('10.0.0.2', {...announcement, nonce: undefined}, 0);
	t.deepEqual(hosts(), ['10.0.0.1', '10.0.0.2']);
});

test('one node on two interfaces is listed once, also across a restart, until both fall silent', t => {
	const {table, log, hosts} = build();
	table.hear('10.0.0.1', announcement, 0);
	t.is(table.hear('10.1.0.1', announcement, 0), 'known');
	table.hear('10.1.0.1', {...announcement, nonce: 2}, 10);
	t.deepEqual(hosts(), ['10.0.0.1,10.1.0.1']);
	table.expire(5);
	t.deepEqual(hosts(), ['10.1.0.1']);
	table.expire(15);
	t.deepEqual(log, ['+cam:0', '-cam:0']);
});

test('a full table keeps those it has', t => {
	const {table} = build(2);
	t.deepEqual(
		[1, 2, 3, 1].map(port => table.hear('10.0.0.1', {...announcement, port}, 0)),
		['new', 'new', 'full', 'known'],
	);
});
