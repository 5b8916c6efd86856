import {byId, element, keyedList, setText} from './dom.js';
import {deviceLink, recordingsLink} from './views.js';

/** Metadata, codec and sensor nodes, which are seldom wanted. */
const isFolded = ({kind}) => ['other', 'subdevice', 'microphone'].includes(kind);

function deviceItem(node, device) {
	const {name, path, display, problem, usedBy} = device;
	const title = display ? `Display of stream ${display.streamId}` : name;
	const link = element('a.item', {href: deviceLink(node, device)}, element('span', {}, title));
	if (path !== name) link.append(element('small', {}, path));
	if (problem) link.append(element('small.problem', {}, problem));
	if (usedBy) link.append(element('small.problem', {}, `in use by ${usedBy}`));
	return link;
}

function deviceItems(node) {
	const shown = node.devices.filter(device => !isFolded(device));
	const folded = node.devices.filter(isFolded);
	const items = devices => devices.map(device => deviceItem(node, device));
	const underMedia = node.media.flatMap(({path, driver, busInfo}) => {
		const devices = shown.filter(({entity}) => entity?.mediaPath === path);
		return devices.length > 0
			? element('div.media', {}, element('small', {}, `${driver} ${busInfo}`), ...items(devices))
			: [];
	});
	const summary = element('summary', {}, `${folded.length} other device ${folded.length === 1 ? 'node' : 'nodes'}`);
	return [
		...underMedia,
		...items(shown.filter(({entity}) => !entity)),
		...(node.isPlain || node.devices.length === 0
			? []
			: [element('a.item', {href: recordingsLink(node)}, 'Recordings')]),
		...(folded.length > 0 ? [element('details.folded', {}, summary, ...items(folded))] : []),
	];
}

function nodeRow() {
	const name = element('strong');
	const address = element('small');
	const problem = element('p.problem');
	const devices = element('div');
	const root = element('details.node', {open: true}, element('summary', {}, name, address), problem, devices);
	let shownTree;
	return {
		root,
		update(node) {
			root.dataset.state = node.status;
			setText(name, node.name);
			const place = node.node === 'local' ? 'this node' : node.address;
			setText(address, place === node.name ? '' : place);
			setText(problem, node.status === 'locked' ? `Locked: ${node.problem}` : node.problem);
			const tree = JSON.stringify([node.media, node.devices]);
			if (tree !== shownTree) devices.replaceChildren(...deviceItems(node));
			shownTree = tree;
		},
	};
}

const showNodes = keyedList(byId('tree'), ({node}) => node, nodeRow);

/** Shows every node with its devices, and marks the link that is selected. */
export function showTree(nodes, selectedLink) {
	showNodes(nodes);
	for (const link of byId('nodes').querySelectorAll('a')) {
		link.setAttribute('aria-current', String(link.getAttribute('href') === selectedLink));
	}
}
