import type {Session} from '../../controller/session.js';
import type {Model} from './model.js';

const gatherMs = 50;
const tickMs = 1000;

/** All that the screen shows of a node, but for its rates. */
const outlineOf = ({index, name, status, problem, address, tree, state}: Session): unknown => [
	[index, name, status, problem, address, tree],
	state.flows.map(({streamId, kind, to, state: flowing, reason}) => [streamId, kind, to, flowing, reason]),
	state.sites?.map(site => [site.name, site.state, site.reason]),
];

/** Has the screen follow the nodes: changes at once, and rates together once a second. Gives the function that ends it. */
export function followNodes(model: Model): () => void {
	const {controller, streams} = model;
	let outline = '';
	let gathering: NodeJS.Timeout | undefined;
	const compare = (): void => {
		const before = outline;
		gathering = undefined;
		outline = JSON.stringify(controller.sessions.map(outlineOf));
		if (outline !== before) model.changed();
	};

	const gather = (): void => void (gathering ??= setTimeout(compare, gatherMs));
	const ticks = setInterval(() => {
		streams.refresh();
		streams.sample();
		model.stops.check(streams.legs);
		model.controls.poll();
		void model.graph.poll();
		if (model.listFocus === 'recordings') void model.recordings.poll();
		const hasClock = controller.sessions.some(({status, state}) => status === 'lost' || state.sites);
		if (streams.roots.length > 0 || hasClock || model.runner.downloads.size > 0) model.changed();
	}, tickMs);
	controller.on('update', gather);
	return () => {
		controller.off('update', gather);
		clearTimeout(gathering);
		clearInterval(ticks);
	};
}
