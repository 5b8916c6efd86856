import {formatAddress, parseListenAddress, type Address} from '../net/address.js';
import type {Setting} from './setting.js';

const listen: Setting<Address | undefined> = {
	type: '[ADDR:]PORT',
	help: 'Serves HTTP here. On loopback unless an address is given.',
	default: () => undefined,
	parse: text => (text ? parseListenAddress(text) : undefined),
	format: address => [address ? formatAddress(address) : ''],
};

/** The keys of the `[http]` section. */
export const webSettings = {'http.listen': listen};
