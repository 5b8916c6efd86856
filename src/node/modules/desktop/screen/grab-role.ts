// The helper's side of listing monitors and grabbing them.
import {openDisplay} from '../../../../native/x11/connection.js';
import {createGrabber, type GrabLayout} from '../../../../native/x11/grabber.js';
import {listMonitors, type Monitor, type Rectangle} from '../../../../native/x11/monitors.js';
import type {Conversation, Role} from '../helper-protocol.js';

export type GrabConversation = {
	/** `monitors` are those by which the region was worked out. */
	start: {region: Rectangle; monitors: Monitor[]};
	ready: GrabLayout;
	order: 'grab';
	news: 'grabbed';
};

const checkMonitorsEveryMs = 1000;

/** Answers with the monitors. */
export const readMonitors: Role<Conversation> = (_start, link) => listMonitors(openDisplay(link.fail));

/** Grabs a region each time that the node asks, until the monitors change. */
export const runGrabber: Role<GrabConversation> = ({region, monitors}, link) => {
	const display = openDisplay(link.fail);
	const {layout, grab} = createGrabber(display, region);
	if (!grab()) throw new Error('the X server refuses to have its screen read, as Xwayland does. Use an X11 session.');
	const giveUp = (): never => link.fail('the monitors have changed, so the grab starts again');
	setInterval(
		() => JSON.stringify(listMonitors(display)) === JSON.stringify(monitors) || giveUp(),
		checkMonitorsEveryMs,
	);
	link.onOrder(() => (grab() ? link.tell('grabbed') : giveUp()));
	return layout;
};
