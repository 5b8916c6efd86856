import {isSectionName} from '../../../base/node-name.js';
import type {Message} from '../../../protocol/messages.js';
import {linkMessages} from '../../../protocol/sites.js';
import {invalid, refused} from '../../../protocol/status.js';
import type {ModuleParts} from '../../core/module.js';
import type {ServerSession} from '../../core/requests/server-session.js';
import type {Gateway, GatewayContext} from './gateway.js';
import type {SiteLink} from './link/site-link.js';

/** Links to other sites: those of `[site.NAME]`, and those that other sites make. It loads with the first link. */
export function gatewayModule(context: GatewayContext): ModuleParts {
	const {config} = context;
	/** A connection is in here from its JOIN_SITE on. */
	const links = new WeakMap<ServerSession, SiteLink | undefined>();
	let gateway: Gateway | undefined;
	const load = async (): Promise<Gateway> => {
		const {Gateway} = await import('./gateway.js');
		return (gateway ??= new Gateway(context));
	};

	function checkMayJoin({rights, hasKey}: ServerSession['caller']): void {
		// The owner has logged in by ssh.
		if (rights === 'owner') return;
		if (!config['gateway.serve'])
			throw refused(
				`${config['node.name']} is no gateway. Set serve = on under [gateway] in its config, and restart it`,
			);
		if (!hasKey && rights !== 'machine')
			throw refused('a gateway needs the key, even with --open. Run `vconsole key` on it, then here: vconsole key KEY');
	}

	const take = (name: string) => (payload: unknown, session: ServerSession) =>
		links.get(session)?.receive({name, payload} as Message);
	return {
		far: {peers: () => gateway?.peers() ?? [], sites: () => gateway?.sites() ?? []},
		messages: Object.fromEntries(Object.keys(linkMessages).map(name => [name, take(name)])),
		handlers: {
			async joinSite(request, session) {
				checkMayJoin(session.caller);
				if (!isSectionName(request.site))
					throw invalid("a site's name starts with a letter, and has up to 64 letters, digits, - and _");
				if (links.has(session)) throw invalid('this connection is a link already');
				links.set(session, undefined);
				const {link, limits} = (await load()).accept(request, session);
				links.set(session, link);
				return limits;
			},
		},
		async start() {
			if (Object.keys(config.sites).length > 0) await load();
			return async () => gateway?.stop();
		},
	};
}
