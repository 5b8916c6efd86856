// The nodes of one machine are HOST:0, HOST:1 and so on. A node holds its number by an abstract Unix socket, which
// all users of a network namespace see, and which the kernel frees however the process ends.
import {once} from 'node:events';
import net from 'node:net';
import os from 'node:os';
import {setTimeout as delay} from 'node:timers/promises';
import {errorCode} from '../base/errors.js';

export type NameClaim = {name: string; release: () => void};

const maxNumber = 1023;
/** A script, or the process that this one follows, lets go of a name within this time. */
const patienceMs = 2000;
/** Node 20 pads an abstract address with zeros and Node 22 does not. They agree on one that fills `sun_path`. */
const addressBytes = 108;

export const numberedName = (number: number): string => `${os.hostname()}:${number}`;

/** The N of this machine's HOST:N. Nothing for any other name. */
export function numberOf(name: string): number | undefined {
	const number = Number(/:(\d{1,4})$/.exec(name)?.[1]);
	return name === numberedName(number) ? number : undefined;
}

/** Takes HOST:N, unless another node has it. */
export async function claimNumber(number: number): Promise<NameClaim | undefined> {
	const server = net.createServer(socket => socket.destroy()).unref();
	try {
		await once(server.listen(`\0vconsole/node/${number}/`.padEnd(addressBytes, '.')), 'listening');
	} catch (error) {
		// A sandbox that forbids such sockets is no reason not to run.
		if (errorCode(error) === 'EADDRINUSE') return undefined;
	}

	return {name: numberedName(number), release: () => void server.close()};
}

/** Takes the number that the node had last time, if that comes free, and else the lowest free one. */
export async function claimFreeName(earlier?: number): Promise<NameClaim> {
	const deadline = performance.now() + patienceMs;
	while (earlier !== undefined && performance.now() < deadline) {
		const claim = await claimNumber(earlier);
		if (claim) return claim;
		await delay(50);
	}

	for (let number = 0; number <= maxNumber; number++) {
		const claim = await claimNumber(number);
		if (claim) return claim;
	}

	return {name: numberedName(0), release() {}};
}
