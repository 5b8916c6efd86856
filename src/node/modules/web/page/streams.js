import {byId, element, keyedList, setText} from './dom.js';
import {streamLink} from './views.js';

function routeOf({kind, from, to}, names) {
	if (kind === 'incoming') return `in from ${from.replace(/:\d+$/, '')}`;
	return `${['ingest', 'source', 'pull'].includes(kind) ? from : kind}${to && ` → ${names.get(to) ?? to}`}`;
}

function streamRow({node, stats: {streamId}}) {
	const link = element('a', {href: streamLink(node, streamId), title: 'Show this stream'}, String(streamId));
	const cells = ['.name', '.route', '.state', '.number.fps', '.number.mbps', '.number.drops'].map(kind =>
		element(`td${kind}`),
	);
	const root = element('tr', {}, element('td', {}, link), ...cells);
	return {
		root,
		update({node: {name}, stats, route}) {
			const {state, reason, fps, mbps, drops} = stats;
			const told = state === 'live' || !reason ? state : `${state}: ${reason}`;
			const texts = [name, route, told, fps.toFixed(1), mbps.toFixed(1), drops];
			for (const [place, cell] of cells.entries()) setText(cell, texts[place]);
			root.dataset.state = state;
		},
	};
}

const keyOf = ({node, stats}) => JSON.stringify([node.node, stats.streamId, stats.kind, stats.to]);
const showRows = keyedList(byId('stream-rows'), keyOf, streamRow);

/** Shows each leg of each stream in the network, with its rates. */
export function showStreams(nodes) {
	const names = new Map(nodes.map(({address, name}) => [address, name]));
	const legs = nodes.flatMap(node => node.streams.map(stats => ({node, stats, route: routeOf(stats, names)})));
	showRows(legs.sort((a, b) => a.stats.streamId - b.stats.streamId));
	byId('no-streams').hidden = legs.length > 0;
	byId('stream-table').hidden = legs.length === 0;
}
