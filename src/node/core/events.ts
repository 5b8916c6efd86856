import {EventEmitter} from 'node:events';
import {withoutSecrets} from '../../base/text/sanitize.js';
import type {EventKind, NodeEvent} from '../../protocol/state.js';

type Signals = {
	/** Something happened that an operator or a hook may care about. */
	event: [NodeEvent];
	/** A stream or a resource changed, other than in its counts. */
	state: [];
	devices: [];
	controls: [deviceId: string];
	peers: [];
	/** A request that changes the node was carried out. Holds the whole message. */
	changed: [message: Buffer];
	/** An embedded node has become the service. */
	detached: [];
	started: [];
	stopped: [];
};

/** How the parts of a node hear of each other. */
export class NodeEvents extends EventEmitter<Signals> {
	/** Kept for the owner's console, which connects after they were given. */
	readonly startupWarnings: NodeEvent[] = [];

	constructor() {
		super();
		const keep = (event: NodeEvent): unknown => event.kind === 'warning' && this.startupWarnings.push(event);
		this.on('event', keep).once('started', () => this.off('event', keep));
		// Each watching connection listens, and connections have their own limit.
		this.setMaxListeners(0);
	}

	/** Tells the log, the hooks and every watching console. */
	publish(kind: EventKind, text: string, details: Record<string, string | number> = {}): NodeEvent {
		const pairs = Object.entries(details).map(([name, value]) => ({name, value: withoutSecrets(String(value))}));
		const event = {kind, time: Date.now(), text: withoutSecrets(text), details: pairs};
		this.emit('event', event);
		return event;
	}

	warn(text: string): void {
		this.publish('warning', text);
	}
}
