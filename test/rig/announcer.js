// Run on a test host: announces as a plain video-node would, and prints each datagram that it hears as JSON.
//   node announcer.js OWN_ADDRESS NAME FIRST_PORT PORT_COUNT REPEATS
import dgram from 'node:dgram';
import {once} from 'node:events';
import {hex, message, str8, u8, u16} from './wire.js';

const [address, name, firstPort, portCount, repeats] = process.argv.slice(2);
const group = '224.0.0.251';

async function open(port, via) {
	const socket = dgram.createSocket({type: 'udp4', reuseAddr: true, recvBufferSize: 2 ** 22});
	socket.on('message', (bytes, from) => {
		if (from.address === address || bytes.length < 14) return;
		const heard = {via, from: from.address, name: bytes.toString('utf8', 14, 14 + bytes[13]), time: performance.now()};
		console.log(JSON.stringify(heard));
	});
	await once(socket.bind(port), 'listening');
	return socket;
}

(await open(5353, 'multicast')).addMembership(group, address);
const own = await open(0, 'unicast');
own.setMulticastInterface(address);
const send = bytes => new Promise(resolve => own.send(bytes, 5353, group, resolve));

// An mDNS query, which shares the group.
await send(hex('0000 0000 0001 0000 0000 0000 05 6c6f63616c 00 000c 0001'));
for (let round = 0; round < Number(repeats); round++) {
	for (let index = 0; index < Number(portCount); index++) {
		await send(message(0x10, u8(1), u16(0), u16(Number(firstPort) + index), u16(1), str8(name)));
	}
}

console.log(JSON.stringify({via: 'done'}));
process.stdin.resume().on('end', () => process.exit());
