import {Counter, Gauge, Registry} from 'prom-client';
import {printable, withoutSecrets} from '../../../base/text/sanitize.js';
import {version} from '../../../base/version.js';
import {isProblem} from '../../../media/status.js';
import {isVideoSource, type DeviceInfo} from '../../../protocol/devices.js';
import type {ResourceReport, StreamStats} from '../../../protocol/state.js';
import {send, type Exchange} from './exchange.js';
import type {WebContext} from './web-context.js';

type Labels = Record<string, string | number>;
type Sample = [labels: Labels, value: number];
/** A name that ends in `_total` is a counter, and any other a gauge. */
type Metric = [name: string, help: string, samples: Sample[]];

const deviceStates = ['closed', 'open', 'streaming', 'failed'];

const one = (value: number): Sample[] => [[{}, value]];

function streamLabels({streamId, kind, from, to}: StreamStats): Labels {
	// A sender's port changes with each reconnect, and a recording's file as it rolls over. Each would start a new series.
	return {
		stream: streamId,
		kind,
		from: kind === 'ingest' ? from : from.replace(/:\d+$/, ''),
		to: kind === 'record' ? '' : to,
	};
}

function streamMetrics(flows: StreamStats[]): Metric[] {
	const each = (read: (stats: StreamStats) => number): Sample[] =>
		flows.map(stats => [streamLabels(stats), read(stats)]);
	return [
		['stream_up', 'Whether frames are flowing.', each(stats => Number(stats.state === 'live'))],
		['stream_frames_total', 'Frames delivered.', each(stats => stats.frames)],
		['stream_bytes_total', 'Bytes of frames delivered.', each(stats => stats.bytes)],
		['stream_dropped_frames_total', 'Frames dropped.', each(stats => stats.drops)],
		['stream_queued_frames', 'Frames that wait to go out.', each(stats => stats.queuedFrames)],
		['stream_queued_bytes', 'Bytes that wait to go out.', each(stats => stats.queuedBytes)],
		['stream_reconnects_total', 'Connections made after the first.', each(stats => stats.reconnects)],
	];
}

function deviceState({kind, path, problem}: DeviceInfo, resources: ResourceReport[]): string {
	// The test signal has a capture for each pattern.
	const captures = resources.filter(({name}) =>
		kind === 'test' ? name.startsWith('device test:') : name === `device ${path}`,
	);
	if (captures.some(({current, reason}) => current === 'streaming' && !reason)) return 'streaming';
	if (problem || captures.some(({reason}) => isProblem(reason))) return 'failed';
	return captures.some(({current}) => current === 'open' || current === 'streaming') ? 'open' : 'closed';
}

function nodeMetrics({node}: WebContext, resources: ResourceReport[]): Metric[] {
	const {user, system} = process.cpuUsage();
	const states = node.devices
		.tree()
		.devices.filter(isVideoSource)
		.flatMap(device => {
			const {id, path, name} = device;
			const current = deviceState(device, resources);
			return deviceStates.map((state): Sample => [{id, path, name, state}, Number(state === current)]);
		});
	const unsettled = resources.filter(({progress}) => progress !== 'stable');
	return [
		['node_info', "The node's name and version.", [[{name: node.config['node.name'], version}, 1]]],
		['device_state', '1 for the state that a device is in.', states],
		['unsettled_resources', 'Resources that are not in their wanted state, or move no frames.', one(unsettled.length)],
		['peers', 'Nodes that are heard or configured.', one(node.peers().length)],
		['queue_memory_bytes', 'Bytes held by all queues together.', one(node.budget.bytes)],
		['resident_memory_bytes', "The node's resident memory.", one(process.memoryUsage.rss())],
		['cpu_seconds_total', "The node's CPU time.", one((user + system) / 1e6)],
	];
}

function httpMetrics({traffic}: WebContext): Metric[] {
	const {frames, bytes, drops, queuedFrames} = traffic.totals();
	const refusals = [...traffic.refusals].map(([code, count]): Sample => [{code}, count]);
	return [
		['http_clients', 'Streams, snapshots, event feeds and commands in progress.', one(traffic.clients)],
		['http_frames_total', 'Frames sent to streaming clients.', one(frames)],
		['http_bytes_total', 'Bytes of frames sent to streaming clients.', one(bytes)],
		['http_dropped_frames_total', 'Frames that slow clients skipped.', one(drops)],
		['http_queued_frames', 'Frames that wait for slow clients.', one(queuedFrames)],
		['http_snapshots_total', 'Snapshots served.', one(traffic.snapshots)],
		['http_refusals_total', 'Requests refused, by HTTP status.', refusals],
	];
}

const asText = (labels: Labels): Labels =>
	Object.fromEntries(Object.entries(labels).map(([key, value]) => [key, printable(withoutSecrets(String(value)))]));

/** Serves this node's counts in Prometheus's text format. They are gathered anew for each request. */
export async function serveMetrics({response}: Exchange, web: WebContext): Promise<void> {
	const {flows, resources} = web.node.state();
	const registry = new Registry();
	for (const [name, help, samples] of [...streamMetrics(flows), ...nodeMetrics(web, resources), ...httpMetrics(web)]) {
		if (samples.length === 0) continue;
		const options = {name: `vconsole_${name}`, help, labelNames: Object.keys(samples[0]![0]), registers: [registry]};
		const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
		for (const [labels, value] of samples) metric.inc(asText(labels), value);
	}

	send(response, 200, registry.contentType, await registry.metrics());
}
