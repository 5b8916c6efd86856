import {formatAddress} from '../../base/address.js';
import {describeLinkDown, type SiteStats} from '../../protocol/sites.js';
import {roleNames} from '../../protocol/state.js';
import {defineCommand, type Command} from '../command.js';
import {clashesOf, describeClashes, findNode, isPresent, linksSettled, peersSettled} from '../find-node.js';
import {nodeWords, optional, word} from '../parameters.js';

const peers = defineCommand({
	name: 'peers',
	needsNoNode: true,
	summary: 'Lists the other nodes',
	parameters: {},
	async run(_input, {controller, remark}) {
		await linksSettled(controller);
		await peersSettled(controller);
		for (const site of controller.sites) if (site.state !== 'live') remark(describeLinkDown(site));
		for (const clash of describeClashes(controller)) remark(clash);
		return {
			peers: controller.peers.filter(isPresent).map(session => {
				const {index, name, address, roles, status, problem, isHeard} = session;
				const hasClash = clashesOf(controller, session).length > 0;
				return {
					index,
					name,
					...address,
					roles: roleNames(roles),
					status,
					problem,
					isHeard,
					hasClash,
					site: session.far?.site,
				};
			}),
		};
	},
	text: result =>
		result.peers.length === 0
			? ['no peers discovered yet']
			: result.peers.map(({index, name, status, problem, isHeard, ...address}) => {
					const hasNote = status === 'locked' || (status === 'lost' && !isHeard);
					return `  [${index}] ${name}  ${formatAddress(address)}${hasNote ? `  ${status}: ${problem}` : ''}`;
				}),
});

function siteLine({name, state, reason, way, nodes, roundTripMs, receivedMbps, sentMbps, maxKbps}: SiteStats): string {
	const rates = `nodes=${nodes} rtt=${roundTripMs.toFixed(0)}ms in=${receivedMbps.toFixed(2)}Mbps out=${sentMbps.toFixed(2)}Mbps`;
	const cap = maxKbps ? ` cap=${maxKbps / 1000}Mbps` : '';
	return `  ${name}  ${way}  ${state === 'live' ? `live ${rates}${cap}` : state}${reason && `: ${reason}`}`;
}

const sites = defineCommand({
	name: 'sites',
	summary: "Lists a node's links to other sites, with their round trips and rates",
	parameters: {},
	async run(_input, {controller, session}) {
		if (session.isLocal) await linksSettled(controller);
		return {sites: (await session.request('listPeers', {})).sites ?? []};
	},
	text: result => (result.sites.length > 0 ? result.sites.map(siteLine) : ['no sites']),
});

const connect = defineCommand({
	name: 'connect',
	needsNoNode: true,
	summary: 'Picks the node that later commands go to',
	details: 'NODE is an index, a name, HOST:PORT or `local`. With none, it is the first peer.',
	parameters: {node: optional(word('NODE', nodeWords))},
	async run({node}, {controller, shell}) {
		try {
			const session = await findNode(controller, node?.replace(/^@/, ''));
			await session.ready();
			// So that it is tried for as long as commands may go to it.
			session.isPinned = true;
			shell.target = session;
			shell.failedConnect = undefined;
			return {name: session.name, ...session.address};
		} catch (error) {
			shell.failedConnect = `connect ${node ?? ''}`.trim();
			throw error;
		}
	},
	text: address => [`connected to ${formatAddress(address)}`],
});

const detach = defineCommand({
	name: 'detach',
	needsNoNode: true,
	summary: "Leaves the console, and keeps its node running as this machine's service",
	parameters: {},
	async run(_input, {controller, shell}) {
		if (!shell.canDetach)
			throw new Error('this node cannot become a service. Start vconsole without --demo and --ssh, or with --service.');
		await controller.local.request('becomeService', {});
		controller.local.hello!.isService = true;
		shell.hasQuit = true;
		return {port: controller.local.address.port};
	},
	text: ({port}) => [
		`the node keeps running on port ${port}. \`vconsole\` attaches to it, and \`vconsole stop\` ends it.`,
	],
});

const quit = defineCommand({
	name: 'quit',
	needsNoNode: true,
	aliases: ['exit'],
	summary: 'Leaves. So does `exit`',
	parameters: {},
	async run(_input, {shell}) {
		shell.hasQuit = true;
		return {};
	},
	text: () => [],
});

/** Finding, picking and leaving nodes. */
export const nodeCommands: Command[] = [peers, sites, connect, detach, quit];
