import type {Controller} from '../../controller/controller.js';
import type {Session} from '../../controller/session.js';
import {firstSiteOf, type SiteStats} from '../../protocol/sites.js';

/** Another site. `gateway` is the node of this site that has the link, where the console knows that node. */
export type Site = {name: string; gateway: Session; link?: SiteStats; nodes: Session[]};

export function sitesOf({local, sessions}: Controller): Site[] {
	const sites = new Map<string, Site>();
	for (const gateway of sessions.filter(({far}) => !far)) {
		// A console that comes by ssh is no site to look at.
		const links = gateway.state.sites?.filter(({way, nodes}) => nodes > 0 || !way.startsWith('from ')) ?? [];
		for (const link of links)
			if (!sites.has(link.name)) sites.set(link.name, {name: link.name, gateway, link, nodes: []});
	}

	for (const session of sessions) {
		const name = session.far && firstSiteOf(session.far);
		if (name === undefined) continue;
		if (!sites.has(name)) sites.set(name, {name, gateway: local, nodes: []});
		sites.get(name)!.nodes.push(session);
	}

	return [...sites.values()].sort((a, b) => a.name.localeCompare(b.name));
}
