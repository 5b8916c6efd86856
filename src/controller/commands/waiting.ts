import {setTimeout as delay} from 'node:timers/promises';
import type {NodeEvent, StreamStats} from '../../protocol/state.js';
import {defineCommand, type Command, type Gauge} from '../command.js';
import {integer, optional, seconds, stream} from '../parameters.js';
import type {Session} from '../session.js';

const pollMs = 40;

/** The leg that brings a stream to a node, or that takes it out of the node that captures it. */
async function leadingStats(session: Session, streamId: number): Promise<StreamStats | undefined> {
	const flows = (await session.request('getState', {})).flows.filter(stats => stats.streamId === streamId);
	return flows.find(({kind}) => kind === 'incoming' || kind === 'source') ?? flows.find(({kind}) => kind === 'ingest');
}

function stopwatch(total: number | undefined): () => Gauge {
	const startedAt = performance.now();
	return () => ({done: (performance.now() - startedAt) / 1000, total, unit: 'seconds'});
}

const waitFrames = defineCommand({
	name: 'wait-frames',
	summary: 'Waits until that many more frames of a stream have been delivered',
	details: 'It fails after 10 s unless SECONDS says otherwise.',
	parameters: {streamId: stream, count: integer('COUNT', 0, 0xffff_ffff), timeout: optional(seconds)},
	async run({streamId, count, timeout = 10}, {session, signal, gauge}) {
		const deadline = performance.now() + timeout * 1000;
		let last = await leadingStats(session, streamId);
		let frames = 0;
		gauge(() => ({done: frames, total: count, unit: 'frames'}));
		while (frames < count) {
			if (performance.now() >= deadline) {
				const reason = last ? last.reason : `${session.name} has no such stream`;
				throw new Error(
					`only ${frames} of ${count} frames of stream ${streamId} came in ${timeout} s${reason && `: ${reason}`}`,
				);
			}

			await delay(pollMs, undefined, {signal});
			const stats = await leadingStats(session, streamId);
			// A leg that is new, or was started again, counts from zero.
			const before = stats && last?.kind === stats.kind && last.frames <= stats.frames ? last.frames : 0;
			frames += (stats?.frames ?? 0) - before;
			last = stats;
		}

		return {streamId, frames};
	},
	text: () => ['  ok'],
});

const sleep = defineCommand({
	name: 'sleep',
	summary: 'Waits',
	needsNoNode: true,
	parameters: {seconds},
	async run(input, {signal, gauge}) {
		gauge(stopwatch(input.seconds));
		await delay(input.seconds * 1000, undefined, {signal});
		return input;
	},
	text: () => [],
});

const watch = defineCommand({
	name: 'watch',
	summary: "Prints a node's events as they happen",
	details: 'It runs for SECONDS, or until it is interrupted. With --json each event is a line of its own.',
	parameters: {seconds: optional(seconds)},
	async run(input, {session, signal, progress, gauge}) {
		await session.request('getState', {});
		gauge(stopwatch(input.seconds));
		let events = 0;
		const print = ({kind, time, text, details}: NodeEvent): void => {
			const stamp = new Date(time).toJSON();
			events++;
			progress(`${stamp} ${kind}: ${text}`, {
				event: kind,
				time: stamp,
				node: session.name,
				text,
				details: Object.fromEntries(details.map(({name, value}) => [name, value])),
			});
		};

		session.on('event', print);
		const isEndless = input.seconds === undefined;
		do await delay(isEndless ? 2 ** 30 : input.seconds! * 1000, undefined, {signal}).catch(() => {});
		while (isEndless && !signal.aborted);
		session.off('event', print);
		return {events};
	},
	text: () => [],
});

/** Commands that take their time, for scripts. */
export const waitingCommands: Command[] = [waitFrames, sleep, watch];
