import {splitWords} from '../text/words.js';
import {formatAddress, parseListenAddress, type Address} from '../net/address.js';
import {string, type Setting} from './setting.js';

const command: Setting<string> = {
	...string('A program that writes MJPEG to its standard output. It is run without a shell.'),
	type: 'command',
	parse(text) {
		if (splitWords(text).length === 0) throw new Error('must name a program');
		return text;
	},
};

const listen: Setting<Address | undefined> = {
	type: '[ADDR:]PORT',
	help: 'A TCP port that takes a bare MJPEG byte stream. On loopback unless an address is given.',
	default: () => undefined,
	parse: parseListenAddress,
	format: address => [address ? formatAddress(address) : ''],
};

/** The keys of a `[source.NAME]` section. Each section has exactly one. */
export const sourceSettings = {command, listen};
