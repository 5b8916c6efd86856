import {logEvent, loggedEvents} from '../rig/hook-log.js';
import {createNetwork, startAnnouncer} from '../rig/network.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode} from '../rig/vconsole.js';

const test = rootTestWith('iproute2');

test('hooks run once when a peer is found and once when it is lost, with its name and address', async t => {
	const network = await createNetwork(t);
	const [here, there] = [await network.addHost(), await network.addHost()];
	const hook = logEvent('NAME', 'ADDRESS');
	const config = `[discovery]\ninterval_ms = 200\n[hooks]\npeer_found = ${hook}\npeer_lost = ${hook}`;
	const node = await startNode(t, [], {host: here, config});
	await startAnnouncer(t, there, {name: 'porch:0', port: 8123});
	await until('both hooks', () => loggedEvents(node).length >= 2);
	// Nothing waits for a hook, so the second may overtake the first.
	t.deepEqual(loggedEvents(node).sort(), [
		['peer-found', 'porch:0', `${there.address}:8123`],
		['peer-lost', 'porch:0', `${there.address}:8123`],
	]);
});
