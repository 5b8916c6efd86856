import {formatAddress} from '../../base/address.js';
import type {Session} from '../../controller/session.js';
import {roleNames} from '../../protocol/state.js';
import type {Model} from '../model/model.js';
import type {Site} from '../model/sites.js';
import {mediaTitle, subjectTitle} from '../model/titles.js';
import {wheelOf} from '../mouse/handlers.js';
import type {Size} from '../terminal/area.js';
import {ago} from '../text/gauges.js';
import {bold, fit, gap, span, wrap, type Line} from '../text/line.js';
import {advice, type PaneContent} from './pane.js';

const labelWidth = 9;

function factLines(facts: Record<string, string | undefined>, troubles: string[], width: number): Line[] {
	const rows = Object.entries(facts).flatMap(([label, text]) =>
		(text ? wrap(text, width - labelWidth) : []).map((line, row) => [
			...fit(span(row === 0 ? label : '', 'muted'), labelWidth),
			...line,
		]),
	);
	return [...troubles.filter(Boolean).flatMap(text => [...wrap(text, width, 'warning'), []]), ...rows];
}

function nodeLines(
	{status, problem, lostAt, address, far, roles, hello, state, isHung}: Session,
	width: number,
): Line[] {
	const software = hello?.software ?? 'a plain video-node: no preview, no rates';
	const facts = {
		status: status === 'lost' ? `lost ${ago(lostAt)}` : isHung ? 'no answer' : status,
		address: formatAddress(address) + (far?.address ? `, and ${far.address} at its site` : ''),
		roles: roleNames(roles).join(', '),
		...(status === 'live' && {software, access: hello && `${hello.access}${hello.isService ? ', a service' : ''}`}),
	};
	const blocked = state.resources.filter(({reason}) => reason).map(({name, reason}) => `${name}: ${reason}`);
	return factLines(facts, [problem, ...blocked], width);
}

function siteLines({gateway, link}: Site, width: number): Line[] {
	if (!link) return wrap('Its gateway at this site does not answer.', width);
	const {state, reason, way, roundTripMs, receivedMbps, sentMbps, maxKbps} = link;
	const rates = {
		in: `${receivedMbps.toFixed(2)} Mbps`,
		out: `${sentMbps.toFixed(2)} Mbps`,
		rtt: `${roundTripMs.toFixed(0)} ms`,
	};
	const facts = {
		status: state,
		link: `${way}, on ${gateway.name}`,
		...(state === 'live' && rates),
		cap: maxKbps ? `${maxKbps / 1000} Mbps` : 'none',
	};
	return factLines(facts, [reason], width);
}

/** Takes the place of the controls while a site, a node, a media device or a device that has gone is selected. */
export function detailsPane({controller, nodes, graph, details}: Model, {width, height}: Size): PaneContent {
	const row = nodes.selected;
	const titled = (kind: string, name: string): Line => [span('2 '), bold(kind), span(name && `: ${name}`)];
	if (!row) return {title: titled('Controls', ''), lines: advice(width, 'Select a device in Nodes (1).')};
	const {session, site, media, device} = row;
	if (device) {
		const text = 'This device has gone. The cursor waits here for it, so that no key changes another.';
		return {title: titled('Controls', subjectTitle(controller, {session, device})), lines: advice(width, text)};
	}

	const [title, lines] = site
		? [titled('Site', site.name), siteLines(site, width - 2)]
		: media
			? [
					titled('Graph', mediaTitle(controller, session, media.path)),
					graph.lines.flatMap(line => wrap(line, width - 2)),
				]
			: [titled('Node', session.name), nodeLines(session, width - 2)];
	return {
		title,
		lines: details.through(lines, height).map(line => [gap(1), ...line]),
		footer: [span(details.top + height < lines.length ? '↓ more' : '', 'muted')],
		mouse: {wheel: wheelOf(details)},
	};
}
