// Which link leads to which node. Each offer lists the gateways that it has passed, so none goes round a loop of sites.
import {isSectionName} from '../../../base/node-name.js';
import type {Offer} from '../../../protocol/sites.js';

/** The most links that lie between a caller and a node. */
export const maxHops = 4;

/** A link, as far as routes go. */
export type Neighbour = {
	name: string;
	/** The name that this node's config gives it, or else that it has given itself. */
	wantedName: string;
	/** The nonce of the gateway at its other end. */
	nonce: number;
	/** Whether this end made the link, and so chose its name. */
	isOwn: boolean;
	/** Whether that gateway is offered this site's nodes. */
	isOffered: boolean;
	link: {offers?: Offer[]};
};

/**
 * Names the links that others have made. A gateway that this node dials too has the name from the config. Of two sites that
 * want one name, the later gets a number while both are there. A link that offers nothing, such as a console's, takes no name.
 */
export function nameNeighbours(neighbours: Neighbour[]): void {
	const named = neighbours.filter(({isOwn}) => isOwn);
	for (const each of neighbours.filter(({isOwn}) => !isOwn)) {
		const twin = named.find(({nonce}) => nonce === each.nonce);
		each.name = twin?.name ?? each.wantedName;
		if (twin || !each.link.offers?.length) continue;
		for (let number = 2; named.some(({name}) => name === each.name); number++)
			each.name = `${each.wantedName.slice(0, 60)}-${number}`;
		named.push(each);
	}
}

/** A far node, as this gateway would offer it. */
export type Route<Via> = Offer & {neighbour: Via};

/** Fewer links are better, and then a name from this node's own config. */
export const costOf = ({route, neighbour}: Route<Neighbour>): number => 2 * route.via.length + Number(!neighbour.isOwn);

function isSound({name, route: {site, via}}: Offer, sender: Neighbour, ownNonce: number): boolean {
	const isWellNamed = name !== '' && (site === '' || site.split(':').every(isSectionName)) && site.length < 180;
	return isWellNamed && via.at(-1) === sender.nonce && via.length <= maxHops && !via.includes(ownNonce);
}

/**
 * The best route to each node that is not at this site, by nonce. Of equal routes, the one in use stays.
 * @param near The nonces of this site's nodes, which a loop of sites may offer back.
 */
export function chooseRoutes<Via extends Neighbour>(
	neighbours: Via[],
	ownNonce: number,
	near: Set<number>,
	inUse: (nonce: number) => Via | undefined,
): Map<number, Route<Via>> {
	const best = new Map<number, Route<Via>>();
	for (const neighbour of neighbours) {
		for (const offer of neighbour.link.offers ?? []) {
			if (near.has(offer.nonce) || !isSound(offer, neighbour, ownNonce)) continue;
			const {site, via, isTwoWay} = offer.route;
			const route = {
				...offer.route,
				site: site ? `${neighbour.name}:${site}` : neighbour.name,
				via: [...via, ownNonce],
				isTwoWay: isTwoWay && neighbour.isOffered,
			};
			const [found, other] = [{...offer, route, neighbour}, best.get(offer.nonce)];
			const gain = other ? costOf(other) - costOf(found) : 1;
			if (gain > 0 || (gain === 0 && inUse(offer.nonce) === neighbour)) best.set(offer.nonce, found);
		}
	}

	return best;
}

/** Whether a node may be offered to a gateway: it has not come that way, and is not too far. */
export const mayOffer = ({nonce, route: {via}}: Offer, to: Neighbour): boolean =>
	nonce !== to.nonce && !via.includes(to.nonce) && via.length <= maxHops;
