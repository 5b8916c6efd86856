// A program for hooks and the button, which writes down the event that it is run for.
import fs from 'node:fs';
import path from 'node:path';

/** A config value. Each run adds a line to a file in the node's home: the event and these details, between bars. */
export const logEvent = (...details) =>
	`sh -c 'echo "${['$VCONSOLE_EVENT', ...details.map(name => `$VCONSOLE_EVENT_${name}`)].join('|')}" >> events'`;

/** The runs so far, each as `[event, ...details]`. */
export function loggedEvents({home}) {
	const text = fs.readFileSync(path.join(home, 'events'), {encoding: 'utf8', flag: 'a+'});
	return text
		.split('\n')
		.slice(0, -1)
		.map(line => line.split('|'));
}
