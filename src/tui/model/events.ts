import {formatAddress} from '../../base/address.js';
import type {Controller} from '../../controller/controller.js';
import type {Session, SessionStatus} from '../../controller/session.js';
import type {EventKind} from '../../protocol/state.js';
import type {Log} from './log.js';

// Each node reports each peer, and every preview turns a camera on and off.
const chatter: EventKind[] = ['peer-found', 'peer-lost', 'camera-on', 'camera-off'];
const troubles: EventKind[] = ['warning', 'camera-unplugged', 'stream-interrupted'];

/** Writes to the log what nodes report, and when they come and go. */
export function logEvents(controller: Controller, log: Log): void {
	controller.on('event', ({kind, text}, session) => {
		// The own node's warnings start before the console does, and come by `Model.warn`.
		if (chatter.includes(kind) || (kind === 'warning' && session.isLocal)) return;
		log.event(`${session.name}: ${text}`, troubles.includes(kind) ? 'warning' : 'muted');
	});

	const told = new WeakMap<Session, SessionStatus>([[controller.local, 'live']]);
	const tellChanges = (): void => {
		for (const session of controller.sessions) {
			const {name, status, problem, address} = session;
			if (status === 'connecting' || told.get(session) === status) continue;
			told.set(session, status);
			if (status === 'live') log.event(session.far ? `found ${name}` : `found ${name} at ${formatAddress(address)}`);
			else log.event(status === 'locked' ? `${name} is locked: ${problem}` : problem, 'warning');
		}
	};

	controller.on('update', tellChanges);
	tellChanges();
}
