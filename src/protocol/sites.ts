// What gateways say to each other over a link, and of the nodes and links that they have.
import {command} from './command.js';
import {
	bool,
	entry,
	f64,
	keptRest,
	list,
	name8,
	str8,
	struct,
	text16,
	u16,
	u32,
	u8,
	word,
	type ValueOf,
} from './fields.js';

/** How a node of another site is reached. */
export const farRoute = entry({
	/** The links that lead there, such as `lab` or `lab:annex`. The node's name starts with this. */
	site: str8,
	siteId: u16,
	/** The nonces of the gateways on the way, from the node's site to this one. */
	via: list(u8, u32),
	/** HOST:PORT at its own site. Empty for that site's gateway. */
	address: str8,
	/** Whether its site can reach the nodes of this one. */
	isTwoWay: bool,
});
export type FarRoute = ValueOf<typeof farRoute>;

/** A node that a gateway leads to. `name` lacks `route.site`. A plain video-node is given a nonce. */
export const offer = entry({name: name8, roles: u16, nonce: u32, route: farRoute});
export type Offer = ValueOf<typeof offer>;

export const siteStats = entry({
	name: name8,
	/** `connecting` lasts until the first try has ended. */
	state: word<'connecting' | 'live' | 'down'>(),
	reason: text16,
	/** Such as `ssh pi@lab`, `gateway lab.example:8000` or `from 10.0.0.7`. */
	way: text16,
	/** The nonce of the node at the other end. */
	gateway: u32,
	nodes: u16,
	roundTripMs: f64,
	receivedMbps: f64,
	sentMbps: f64,
	/** 0 is no cap. */
	maxKbps: u32,
});
export type SiteStats = ValueOf<typeof siteStats>;

export const describeLinkDown = ({name, reason}: SiteStats): string =>
	reason ? `the link to ${name} is down: ${reason}` : `the link to ${name} is not up yet`;

/** Throws if a node's name, or a word for it, leads over a link that is not up. */
export function checkLinkTo(node: string, sites: SiteStats[]): void {
	const down = sites.find(({name, state}) => state !== 'live' && node.toLowerCase().startsWith(`${name}:`));
	if (down) throw new Error(describeLinkDown(down));
}

/** The site of the first link on a route. A site that lies behind another counts as part of that one. */
export const firstSiteOf = ({site}: FarRoute): string => site.split(':')[0]!;

export const notForAnyone = 'this node has --open, so only the users of its own machine reach other sites through it';

/** Both ends keep to the lower of each. */
const limits = {maxKbps: u32, maxMessageBytes: u32};

export const siteCommands = {
	/** Makes this connection a link. `site` is what to call the caller's site. `isConsole` is for `vconsole --ssh`. */
	joinSite: command(0x0150, 'reads', {site: str8, nonce: u32, isConsole: bool, ...limits}, limits),
};

/** `sentBytes` is all that the sender has put on the link, and the times are each on their own side's clock. */
const mark = {sentAt: f64, sentBytes: f64};

/** A link carries many connections, as channels. The caller of JOIN_SITE opens the odd ones. */
export const linkMessages = {
	linkOffers: {type: 0x0200, payload: struct({offers: list(u16, offer)})},
	linkOpen: {type: 0x0201, payload: struct({channel: u32, nonce: u32, hops: u8})},
	/** One message of a channel. Its payload is `head` and then the block, unless `block` is 0. */
	linkMessage: {type: 0x0202, payload: struct({channel: u32, type: u16, block: u32, head: keptRest})},
	/** Adds to a block, which any number of messages can then name. */
	linkChunk: {type: 0x0203, payload: struct({block: u32, data: keptRest})},
	linkForget: {type: 0x0204, payload: struct({block: u32})},
	/** Stops a channel's video, or lets it go on. */
	linkHold: {type: 0x0205, payload: struct({channel: u32, isHeld: bool})},
	linkClose: {type: 0x0206, payload: struct({channel: u32, isLocked: bool, reason: text16})},
	linkMark: {type: 0x0207, payload: struct(mark)},
	linkEcho: {type: 0x0208, payload: struct({...mark, heardAt: f64})},
} as const;
