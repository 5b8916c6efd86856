import path from 'node:path';
import {readDuration} from '../../../media/containers/matroska/times.js';
import {playbackPrefix} from '../../../protocol/recording-commands.js';
import {invalid} from '../../../protocol/status.js';
import type {ModuleParts} from '../../core/module.js';
import {locateRecording, withRecording} from './files.js';
import {Player} from './player.js';

/** Players that nobody watches keep their place, but no more than this many. */
const mostPlayers = 256;

/** `recording:NAME`. Each recording has one player, so a preview and a window show the same moment. */
export function playback(directory: string): Required<Pick<ModuleParts, 'provider' | 'handlers'>> {
	const players = new Map<string, Player>();

	function playerOf(file: string, name: string): Player {
		const player = players.get(file) ?? new Player(name, async () => locateRecording(directory, file));
		players.delete(file);
		for (const [old, {isStarted}] of [...players].slice(0, -mostPlayers)) if (!isStarted) players.delete(old);
		players.set(file, player);
		return player;
	}

	return {
		provider: {
			async resolve({name: source}) {
				if (!source.toLowerCase().startsWith(playbackPrefix)) return undefined;
				const name = source.slice(playbackPrefix.length);
				const file = await locateRecording(directory, name);
				const player = (): Player => playerOf(file, name);
				return {
					...{key: playbackPrefix + file, name: source, patienceMs: player().patienceMs, sound: 'own'},
					adHoc: {id: playbackPrefix + file, name: path.basename(file)},
					open: async () => player().open(),
					start: async listener => player().start(listener),
					stop: async () => player().stop(),
					close: async () => player().close(),
				};
			},
		},
		handlers: {
			async steerPlayback({name, isPaused, positionMs}) {
				if (Number.isNaN(positionMs)) throw invalid('a position must be a number');
				const file = await locateRecording(directory, name);
				const [player, durationMs] = [playerOf(file, name), await withRecording(file, readDuration)];
				player.steer(isPaused, positionMs && Math.max(0, Math.min(positionMs, durationMs)));
				return {isPaused: player.isPaused, positionMs: player.positionMs, durationMs};
			},
		},
	};
}
