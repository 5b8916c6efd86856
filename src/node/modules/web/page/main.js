import {refreshControls, showControls} from './controls.js';
import {byId, printable, setText} from './dom.js';
import {Network} from './network.js';
import {showPictures} from './pictures.js';
import {showRecordButton} from './record-button.js';
import {showRecordings} from './recordings.js';
import {showStreams} from './streams.js';
import {showTree} from './tree.js';
import {firstLink, viewOf} from './views.js';

const network = new Network();
const counted = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

function render() {
	const {nodes, problem, isReadOnly} = network;
	byId('offline').hidden = !problem;
	setText(byId('offline'), problem);
	const link = location.hash || firstLink(nodes);
	if (!link || nodes.length === 0) return;
	if (!location.hash) history.replaceState(null, '', link);

	const streamIds = new Set(nodes.flatMap(({streams}) => streams.map(({streamId}) => streamId)));
	const summary = [nodes[0].name, counted(nodes.length, 'node'), counted(streamIds.size, 'stream')];
	setText(byId('summary'), [...summary, ...(isReadOnly ? ['read-only'] : [])].join(' · '));
	document.title = `${printable(nodes[0].name)} · vconsole`;

	const view = viewOf(link, nodes);
	showTree(nodes, link);
	showPictures(view);
	showControls(view, network);
	showRecordButton(view, network);
	showRecordings(view);
	showStreams(nodes);
}

const openMenu = isOpen =>
	byId('menu').setAttribute('aria-expanded', String(document.body.classList.toggle('menu-open', isOpen)));

byId('menu').onclick = () => openMenu();
byId('nodes').onclick = ({target}) => target.closest('a') && openMenu(false);
addEventListener('hashchange', () => {
	render();
	scrollTo(0, 0);
});
network.addEventListener('change', render);
network.addEventListener('controls', ({detail}) => refreshControls(detail));
// A tab that is out of sight gives its connections back, since a browser's tabs share six of them.
document.addEventListener('visibilitychange', () => {
	if (document.hidden) return network.disconnect();
	network.connect();
	refreshControls();
});
if (!document.hidden) network.connect();
