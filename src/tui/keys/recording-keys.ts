import {changeNode, deleteRecording, playbackOf, skip, steerPlayback, toggleFetch} from '../actions/recordings.js';
import type {Binding, Need} from './binding.js';

const needs: Need = {isMet: ({recordings}) => recordings.selected !== undefined};

/** The keys of the Recordings pane. Those for a window, a snapshot and the preview are a device's. */
export const recordingKeys: Binding[] = [
	{
		keys: 'Enter Space',
		help: 'Pause, or play on',
		hint: model => (playbackOf(model).isPaused ? 'Space play' : 'Space pause'),
		needs,
		run: async model => steerPlayback(model, {isPaused: !playbackOf(model).isPaused}),
	},
	{keys: 'h l ← →', help: 'Back or on by 5 s', hint: '←→ seek', needs, run: async (model, way) => skip(model, 5 * way)},
	{keys: 'H L', help: 'By a minute', needs, run: async (model, way) => skip(model, 60 * way)},
	{keys: ', .', help: 'By a tenth of a second', needs, run: async (model, way) => skip(model, way / 10)},
	{
		keys: 'd',
		help: 'Fetch it into the current directory, or stop that fetch',
		hint: 'd fetch',
		needs,
		run: toggleFetch,
	},
	{
		keys: 'x Delete',
		help: 'Delete it, after a question',
		hint: 'x delete',
		needs,
		changes: true,
		run: deleteRecording,
	},
	{
		keys: '[ ]',
		help: 'Those of the previous or next node',
		hint: ({controller}) => (controller.peers.length > 0 ? '] node' : ''),
		run: changeNode,
	},
];
