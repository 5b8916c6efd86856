import path from 'node:path';
import {formatAddress} from '../../base/address.js';
import {clashesOf} from '../../controller/find-node.js';
import type {Session} from '../../controller/session.js';
import {hasPicture} from '../../protocol/devices.js';
import {roleNames} from '../../protocol/state.js';
import {deviceLabel} from '../model/device-label.js';
import {measuredFlow} from '../model/leg-labels.js';
import type {Model} from '../model/model.js';
import type {NodeRow} from '../model/node-tree.js';
import type {Site} from '../model/sites.js';
import type {Size} from '../terminal/area.js';
import {abbreviate} from '../text/abbreviate.js';
import {ago} from '../text/gauges.js';
import {bold, gap, lineWidth, span, spread, type Line, type Span} from '../text/line.js';
import {advice, listFooter, listMouse, withCursor, type PaneContent} from './pane.js';

/** The fullest of some notes that fits beside a name, or else the last. */
function beside(name: Line, notes: Line[], width: number): Line {
	const fitting = notes.find(note => lineWidth(name) + 1 + lineWidth(note) <= width);
	return spread(name, fitting ?? notes.at(-1)!, width);
}

function siteNotes({link}: Site): Line[] {
	if (!link) return [[]];
	const {state, way, receivedMbps, sentMbps, roundTripMs} = link;
	if (state !== 'live') {
		const note = state === 'down' ? span('link down', 'bad') : span(state, 'warning');
		return [[span(`${way}  `, 'muted'), note], [note]];
	}

	const [mbps, ms] = [(receivedMbps + sentMbps).toFixed(1), roundTripMs.toFixed(0)];
	const rates = `${mbps} Mbps ${ms} ms`;
	return [`${way}  ${rates}`, rates, `${mbps}M ${ms}ms`, `${mbps}M`].map(note => [span(note, 'muted')]);
}

function nodeNotes({status, isLocal, address, far, roles, lostAt, isHung}: Session): Line[] {
	const place = isLocal ? 'here' : far ? far.address || 'gateway' : formatAddress(address);
	if (isHung) return [[span(`${place}  `, 'muted'), span('no answer', 'bad')], [span('no answer', 'bad')]];
	if (status === 'live') {
		const notes = [`${roleNames(roles).join(' ')}  ${place}`, place, isLocal || far ? place : address.host];
		return [...notes.map(note => [span(note, 'muted')]), []];
	}

	const state = span(status === 'lost' ? `lost ${ago(lostAt)}` : status, status === 'lost' ? 'bad' : 'warning');
	return [[span(`${place}  `, 'muted'), state], [state], [{...state, text: status}]];
}

/** The address is all that tells two such nodes apart. */
function clashNotes({isLocal, address}: Session): Line[] {
	const place = span(`${isLocal ? 'here' : address.host} `, 'muted');
	return [[place, span('name clash', 'warning')], [place, span('clash', 'warning')], [span('clash', 'warning')]];
}

function deviceMark({streams}: Model, {session, device, isGone}: NodeRow): Span[] {
	if (isGone) return [span('gone', 'bad')];
	if (device!.problem) return [bold('!', 'warning')];
	// The name alone, since the pid would crowd out the camera's.
	if (device!.usedBy)
		return [span(abbreviate(device!.usedBy.replace(/ \(pid .*|^an(?=other program$)/, ''), 13), 'warning')];
	const legs = streams.from(session, device!);
	if (legs.length === 0) return [];
	return [legs.some(leg => measuredFlow(leg).state === 'live') ? span('●', 'good') : span('○', 'warning')];
}

/** One row of the tree. */
export function nodeLine(model: Model, row: NodeRow, width: number): Line {
	return row.session.far ? [gap(1), ...rowLine(model, row, width - 1)] : rowLine(model, row, width);
}

function rowLine(model: Model, row: NodeRow, width: number): Line {
	const {session, media, device, depth, isGone} = row;
	const fold = span(model.nodes.isFolded(row) ? '+ ' : '▾ ', 'muted');
	if (row.site) return beside([fold, bold(row.site.name, 'accent')], siteNotes(row.site), width);
	if (media) {
		const notes = [
			[span(`${media.path}  ${media.busInfo}`, 'muted')],
			[span(media.path, 'muted')],
			[span(path.basename(media.path), 'muted')],
			[],
		];
		return beside([gap(1), fold, span(media.driver || media.model)], notes, width);
	}

	if (!device) {
		const hasClash = session.status === 'live' && clashesOf(model.controller, session).length > 0;
		const marks = {live: fold, lost: span('× ', 'bad'), locked: span('× ', 'warning'), connecting: span('· ', 'muted')};
		return beside(
			[marks[session.status], bold(session.name)],
			hasClash ? clashNotes(session) : nodeNotes(session),
			width,
		);
	}

	const isUseful = !isGone && (hasPicture(device) || device.display !== undefined);
	const index = span(`${isGone ? '-' : (device.index ?? '-')} `, 'muted');
	const mark = deviceMark(model, row);
	const place = [span(device.path, 'muted'), ...(mark.length > 0 ? [gap(1), ...mark] : [])];
	const label = abbreviate(deviceLabel(device), width - depth - 1 - lineWidth([index, ...mark]) - mark.length);
	return beside([gap(depth + 1), index, span(label, isUseful ? {} : 'muted')], [place, mark], width);
}

function noPeersAdvice({controller: {local}}: Model): string {
	return local.hello?.isDiscovering
		? 'No other nodes yet. Run `vconsole node` on another box. With no multicast (Docker, VPN), type :connect HOST:PORT'
		: 'Discovery is off. To add a node, type :connect HOST:PORT';
}

/** The tree of nodes and devices. */
export function nodesPane(model: Model, {width, height}: Size): PaneContent {
	const {nodes, controller, focus} = model;
	const shown = nodes.scrollInto(height);
	const lines = shown.map(row =>
		withCursor([...nodeLine(model, row, width - 2), gap(1)], row === nodes.selected, focus === 'nodes'),
	);
	if (nodes.rows.length === 0) lines.push(...advice(width, 'Nothing matches. Esc drops the filter.'));
	else if (controller.peers.length + controller.sites.length === 0 && !nodes.filter)
		lines.push([], ...advice(width, noPeersAdvice(model)));
	return {title: [span('1 '), bold('Nodes')], lines, footer: listFooter(nodes, height), mouse: listMouse(nodes, shown)};
}
