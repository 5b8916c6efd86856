// A node's recordings, a page at a time.
import {describeBytes, describeDuration} from './amounts.js';
import {byId, element, keyedList, setText} from './dom.js';
import {run, urlOf} from './network.js';
import {showPlayback} from './playback.js';
import {recordingsLink} from './views.js';

const perPage = 25;
const refreshMs = 3000;

const filter = byId('recordings-filter');
/** The node's word, and the name of the recording that plays. */
let shown;
let skip = 0;
let requests = 0;

function recordingRow({node, path, camera}) {
	const route = `recordings/${path.split('/').map(encodeURIComponent).join('/')}?${new URLSearchParams({node})}`;
	const play = element('a', {href: recordingsLink({node}, path), title: 'Play'}, camera);
	const download = element('a.download', {href: urlOf(route), download: ''}, 'Download');
	const open = element('span.open', {}, 'recording');
	const cells = ['td', 'td.number', 'td.number'].map(kind => element(kind));
	const root = element('tr', {}, element('td', {}, play), ...cells, element('td.number', {}, download, open));
	return {
		root,
		update({start, durationMs, bytes, isOpen}) {
			const texts = [new Date(start).toLocaleString(), describeDuration(durationMs), describeBytes(bytes)];
			for (const [place, cell] of cells.entries()) setText(cell, texts[place]);
			[download.hidden, open.hidden] = [isOpen, !isOpen];
			root.ariaCurrent = String(path === shown.playing);
		},
	};
}

const showRows = keyedList(byId('recording-rows'), ({node, path}) => JSON.stringify([node, path]), recordingRow);

async function load() {
	const [request, {node}] = [++requests, shown];
	const found = await run(node, 'recordings', `${filter.value} `, `last=${perPage}`, `skip=${skip}`).catch(
		error => error,
	);
	if (request !== requests || !shown) return;
	const {recordings = [], total = 0, freeBytes} = found;
	if (skip > 0 && skip >= total) return turnTo(0);
	showRows(recordings.map(recording => ({...recording, node})));
	const place =
		total > 0
			? `${skip + 1} to ${skip + recordings.length} of ${total}`
			: filter.value
				? 'Nothing matches'
				: 'None yet';
	setText(byId('recordings-note'), found.message ?? `${place} · ${describeBytes(freeBytes)} free`);
	byId('newer').disabled = skip === 0;
	byId('older').disabled = skip + perPage >= total;
}

function turnTo(first) {
	skip = Math.max(0, first);
	void load();
}

filter.oninput = () => turnTo(0);
byId('newer').onclick = () => turnTo(skip - perPage);
byId('older').onclick = () => turnTo(skip + perPage);
setInterval(() => shown && !document.hidden && load(), refreshMs);

/** Shows the recordings of a view's node, if the view is of those. */
export function showRecordings({node, hasRecordings, playing}) {
	const before = shown;
	shown = hasRecordings ? {node: node.node, playing} : undefined;
	byId('recordings').hidden = !shown;
	showPlayback(shown?.node, playing);
	if (!shown) return;
	setText(byId('recordings-title'), `Recordings on ${node.name}`);
	if (shown.node !== before?.node) turnTo(0);
	else if (playing !== before.playing) void load();
}
