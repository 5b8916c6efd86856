import {formatAddress, parseListenAddress, type Address} from '../base/address.js';
import {checkUrl} from '../base/text/secrets.js';
import {file, program, string, type Setting} from './setting.js';

const listen: Setting<Address | undefined> = {
	type: '[ADDR:]PORT',
	help: 'A TCP port that takes a bare MJPEG byte stream. On loopback unless an address is given.',
	default: () => undefined,
	parse: parseListenAddress,
	format: address => [address ? formatAddress(address) : ''],
};

const location = file(
	() => '',
	'',
	'An rtsp, rtmp, srt, rtp, sap, udp or http URL, an .sdp file, or a video file to loop.',
);

const url: Setting<string> = {
	...location,
	type: 'URL or path',
	parse(text, directory) {
		const [, scheme] = /^([a-z]+):\/\//i.exec(text) ?? [];
		if (!text || (scheme && !/^(rtsps?|rtmps?|srt|rtp|sap|udp|https?)$/i.test(scheme))) {
			throw new Error('must be a file, or a URL that starts with rtsp, rtmp, srt, rtp, sap, udp or http');
		}

		if (scheme) checkUrl(text);
		return scheme ? scheme.toLowerCase() + text.slice(scheme.length) : location.parse(text, directory);
	},
};

const outputOption = (name: string): Setting<string> => string(`As ${name}= of start-output.`);

/** The keys of the sections that users name: `[source.NAME]`, which has exactly one, and `[output.NAME]`. */
export const namedSections = {
	source: {command: program('A program that writes MJPEG to its standard output.'), listen, url},
	output: {
		target: string('A URL or a device, which peers can then start by NAME.'),
		codec: outputOption('codec'),
		size: outputOption('size'),
		bitrate: outputOption('bitrate'),
		sdp: outputOption('sdp'),
		scale: outputOption('scale'),
		anchor: outputOption('anchor'),
	},
};
