// Which nodes can open a window.
import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import type {Session} from '../../controller/session.js';
import {RequestError, Status} from '../../protocol/status.js';
import type {Model} from '../model/model.js';

/** One node that hangs must not keep the others from being offered. */
const answerMs = 5000;

async function ask(node: Session): Promise<string> {
	try {
		return (await node.request('enumMonitors', {})).monitors.length > 0 ? '' : 'it has no monitor';
	} catch (error) {
		// A plain video-node that cannot list its monitors may still have one.
		return error instanceof RequestError && error.status === Status.unknownCommand ? '' : reasonOf(error);
	}
}

/** Why a node cannot open a window now. Empty if it can. */
export async function displayProblemOf({controller, ownsPeers}: Model, node: Session): Promise<string> {
	if (!node.supports('startDisplay')) return 'it cannot open windows';
	// The demo's nodes list no monitors, and open their windows on the own node's display.
	const asked = ownsPeers && !node.supports('enumMonitors') ? controller.local : node;
	return Promise.race([ask(asked), delay(answerMs, 'it did not say whether it has a display', {ref: false})]);
}
