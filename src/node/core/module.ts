import type {Socket} from 'node:net';
import type {Duplex} from 'node:stream';
import type {Reconciler} from '../../base/reconciler.js';
import type {Config} from '../../config/config.js';
import type {MemoryBudget} from '../../media/memory-budget.js';
import type {Access, Rights} from '../../net/access.js';
import type {Caller, Serve} from '../../net/listener.js';
import type {Lifetime} from '../../protocol/extension-commands.js';
import type {SiteStats} from '../../protocol/sites.js';
import type {NodeState, PeerInfo} from '../../protocol/state.js';
import type {DeviceRegistry} from './device-registry.js';
import type {NodeEvents} from './events.js';
import type {Provider} from './provider.js';
import type {Handlers, MessageHandlers} from './requests/server-session.js';
import type {StreamRegistry} from './stream-registry.js';
import type {TargetKind} from './target.js';
import type {AnyTaskKind, Tasks} from './tasks.js';
import type {NetworkModel} from './viewers/network-model.js';

/** All that a module may use of its node. Each takes a `Pick` of the parts that it needs. */
export type NodeContext = {
	config: Config;
	/** Tells this run of this node from every other. It is no secret. */
	nonce: number;
	events: NodeEvents;
	reconciler: Reconciler;
	access: Access;
	budget: MemoryBudget;
	devices: DeviceRegistry;
	streams: StreamRegistry;
	tasks: Tasks;
	network: NetworkModel;
	/** The kinds of target that the modules have brought. */
	targets: TargetKind[];
	/** The TCP port, once the node listens. */
	port: () => number;
	/** The nodes of this site, and then those of others. */
	peers: () => PeerInfo[];
	sites: () => SiteStats[];
	/** Announces nodes of other sites to this one, in place of those that were given before. */
	standInFor: (peers: PeerInfo[]) => void;
	/** Takes a connection of a further port, with the limits and the key of the node's own. */
	accept: (socket: Socket, serve: Serve) => Promise<void>;
	state: () => NodeState;
	/** Whether the node's tasks come back after a restart. */
	keepsState: () => boolean;
	lifetime: () => Lifetime;
	/** Resolves when wanted state is on disk, if this node keeps it. */
	save: () => Promise<void>;
	/** A connection to this node from inside its own process. */
	connect: (rights: Rights, caller?: Pick<Partial<Caller>, 'name' | 'startup'>) => Duplex;
};

/** What one feature brings to a node. */
export type ModuleParts = {
	provider?: Provider;
	tasks?: AnyTaskKind[];
	targets?: TargetKind[];
	handlers?: Handlers;
	messages?: MessageHandlers;
	/** The links to other sites, and the nodes that are reached through them. */
	far?: {sites(): SiteStats[]; peers(): PeerInfo[]};
	/** Runs once the node listens, and gives the function that undoes it. Here a module loads what few nodes need. */
	start?(): Promise<Stop | undefined>;
	/** Runs first when the node stops, while every task is still at work. */
	prepareToStop?(): Promise<void>;
};

export type Stop = () => Promise<void>;

/** One feature. No module imports another. */
export type Module = (context: NodeContext) => ModuleParts;
