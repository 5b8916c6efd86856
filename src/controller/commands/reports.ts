import {describeFormat} from '../../protocol/formats.js';
import {describeSound} from '../../protocol/sound.js';
import type {ResourceReport, StreamStats} from '../../protocol/state.js';
import {defineCommand, type Command} from '../command.js';
import {withNodeNames, type NamedStats} from '../stream-ends.js';

function ends({kind, from, to}: StreamStats): string {
	if (kind === 'incoming') return `in from ${from}`;
	if (kind === 'source') return `source ${from}`;
	if (kind === 'ingest' || kind === 'pull') return `${kind} ${from} -> ${to}`;
	return to ? `${kind} -> ${to}` : kind;
}

const named = (end: string, node: string | undefined): string => (node ? `${end} (${node})` : end);

const namedLine = (stats: NamedStats): string =>
	streamLine({...stats, from: named(stats.from, stats.fromNode), to: named(stats.to, stats.toNode)});

function streamLine(stats: StreamStats): string {
	const {streamId, fps, mbps, format, drops, queuedFrames, state, reason, sound} = stats;
	const parts = [
		`stream ${streamId}: ${fps.toFixed(1)} fps ${mbps.toFixed(1)} Mbps`,
		ends(stats),
		...(format ? [describeFormat(format)] : []),
		`drops=${drops} queued=${queuedFrames}`,
		state === 'live' || !reason ? state : `${state}: ${reason}`,
		...(sound ? [describeSound(sound)] : []),
	];
	return parts.join('  ');
}

const streams = defineCommand({
	name: 'streams',
	summary: 'Lists each stream in and out of a node, with its rates, drops and state',
	parameters: {},
	async run(_input, {controller, session, shell}) {
		const {flows} = await session.request('getState', {});
		return {streams: shell.nodeNames === 'nowhere' ? flows : await withNodeNames(controller, session, flows)};
	},
	text: (result, shell) =>
		result.streams.length > 0
			? result.streams.map(shell?.nodeNames === 'inLinesToo' ? namedLine : streamLine)
			: ['no streams'],
});

const resourceLine = ({name, wanted, current, progress, reason}: ResourceReport): string =>
	`  ${name}: wanted=${wanted} current=${current} ${progress}${reason && `: ${reason}`}`;

const status = defineCommand({
	name: 'status',
	summary: "Lists each resource's wanted and current state, and what blocks it",
	parameters: {},
	async run(_input, {session}) {
		const {resources} = await session.request('getState', {});
		const {name, port, access, isService} = session.hello!;
		return {name, port, access, isService, resources};
	},
	text: ({name, port, access, isService, resources}) => [
		`node ${name} port=${port} access=${access}${isService ? ' service' : ''}`,
		...(resources.length > 0 ? resources.map(resourceLine) : ['  nothing is wanted']),
	],
});

/** What a node is doing. */
export const reportCommands: Command[] = [streams, status];
