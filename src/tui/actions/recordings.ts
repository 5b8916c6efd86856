// What keys do with a node's recordings.
import type {Model} from '../model/model.js';
import {nodeKey} from '../model/node-tree.js';
import {clamp} from '../terminal/area.js';

/** Opens the pane on the node of the selected stream or device. */
export function openRecordings(model: Model): void {
	const {listFocus, streams, nodes, recordings, controller} = model;
	const selected = {recordings, streams: streams.selected, nodes: nodes.selected, controls: nodes.selected}[listFocus];
	recordings.open(selected?.session ?? controller.local);
	model.focusOn('recordings');
}

/** Goes to the next node (1) or the one before (-1). */
export function changeNode({controller, recordings}: Model, direction: number): void {
	const nodes = controller.sessions.filter(node => node.status === 'live' || node === recordings.session);
	recordings.open(nodes.at((nodes.indexOf(recordings.session) + direction) % nodes.length)!);
}

/** Where the selected recording's player is, as far as is known. */
export function playbackOf({recordings: {playback, selected}}: Model): {
	isPaused: boolean;
	positionMs: number;
	durationMs: number;
} {
	return playback && playback.name === selected?.path
		? playback
		: {isPaused: false, positionMs: 0, durationMs: selected?.durationMs ?? 0};
}

/** Pauses, plays or moves the selected recording. The pane shows that at once, so that a held key adds up. */
export async function steerPlayback(model: Model, change: {isPaused?: boolean; positionMs?: number}): Promise<void> {
	const {recordings, runner} = model;
	const name = recordings.selected!.path;
	const wanted = {...playbackOf(model), ...change, name};
	wanted.positionMs = clamp(wanted.positionMs, 0, wanted.durationMs);
	recordings.playback = wanted;
	model.isPreviewOn = true;
	const place = change.positionMs === undefined ? [] : [(wanted.positionMs / 1000).toFixed(2)];
	const words = [wanted.isPaused ? 'pause-recording' : 'play-recording', name, ...place];
	// The pane shows the outcome.
	if (await runner.run(recordings.session, words, {topic: 'playback'})) model.tell('');
}

export const skip = async (model: Model, seconds: number): Promise<void> =>
	steerPlayback(model, {positionMs: playbackOf(model).positionMs + 1000 * seconds});

/** Fetches the selected recording, or stops that fetch. */
export async function toggleFetch({recordings, runner}: Model): Promise<void> {
	const {session, selected, fetches} = recordings;
	const key = `${nodeKey(session)}/${selected!.path}`;
	if (fetches.has(key)) return fetches.get(key)!.abort();
	const fetch = new AbortController();
	fetches.set(key, fetch);
	await runner.run(session, ['fetch-recording', selected!.path], {signal: fetch.signal});
	fetches.delete(key);
	recordings.reload();
}

export async function deleteRecording({recordings, runner}: Model): Promise<void> {
	await runner.run(recordings.session, ['delete-recording', recordings.selected!.path]);
	recordings.reload();
}
