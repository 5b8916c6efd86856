import net from 'node:net';
import os from 'node:os';

/** Where a node listens. */
export type Address = {host: string; port: number};

export const formatAddress = ({host, port}: Address): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;

/** Whether some text can be a host's name or IP address. */
export const isHost = (text: string): boolean => /^\w[\w.-]{0,252}$/.test(text) || net.isIPv6(text);

/** HOST:PORT or [IPV6]:PORT, or nothing if the text is neither. */
export function toAddress(text: string): Address | undefined {
	const [, bracketed, plain, digits] = /^(?:\[(.+)]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
	const host = bracketed ?? plain ?? '';
	const port = Number(digits);
	return isHost(host) && port > 0 && port <= 0xffff ? {host, port} : undefined;
}

export function parseAddress(text: string): Address {
	const address = toAddress(text);
	if (address) return address;
	if (!isHost(text)) throw new Error(`must be HOST:PORT, such as 192.168.1.42:8000, not "${text}"`);
	const example = formatAddress({host: text, port: 8000});
	throw new Error(`must be HOST:PORT, and "${text}" has no port. Write ${example} if that node has --port 8000`);
}

/** An address without the prefix that a dual-stack socket puts before IPv4. */
export const plainHost = (host = ''): string => host.replace(/^::ffff:(?=\d+\.)/, '');

export const isLoopback = (host: string): boolean =>
	host === '::1' || host === 'localhost' || (net.isIPv4(host) && host.startsWith('127.'));

/** This machine's addresses, with the interface of each. */
export function interfaceAddresses(): Array<os.NetworkInterfaceInfo & {name: string}> {
	try {
		return Object.entries(os.networkInterfaces()).flatMap(([name, all = []]) => all.map(info => ({...info, name})));
	} catch {
		// A sandbox that forbids netlink sockets makes the call throw.
		return [];
	}
}

/** Whether an IP address is one of this machine's. */
export function isThisMachine(host: string): boolean {
	return isLoopback(host) || interfaceAddresses().some(({address}) => address === host);
}

/** [ADDR:]PORT to listen on, which is loopback unless an address is given. Port 0 takes any free one. */
export function parseListenAddress(text: string): Address {
	const [, bracketed, plain, digits] = /^(?:\[(.+)]:|([^:]+):)?(\d{1,5})$/.exec(text) ?? [];
	const address = {host: bracketed ?? plain ?? '127.0.0.1', port: Number(digits)};
	if (!isHost(address.host) || !(address.port <= 0xffff)) {
		throw new Error(`must be PORT or ADDR:PORT, such as 8080 or 0.0.0.0:8080, not "${text}"`);
	}

	return address;
}
