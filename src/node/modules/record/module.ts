import type {ModuleParts, NodeContext} from '../../core/module.js';
import {Catalogue} from './catalogue.js';
import {playback} from './playback.js';
import {Retention} from './retention.js';
import {storedHandlers} from './stored.js';
import {recordingTasks, type RecordingContext} from './tasks.js';

/** Records streams under the media directory, and lists, plays, hands out and deletes those recordings. */
export function recordModule(
	context: Omit<RecordingContext, 'retention'> & Pick<NodeContext, 'keepsState'>,
): ModuleParts {
	const catalogue = new Catalogue(context.config['node.media_dir']);
	const retention = new Retention(context, catalogue);
	const {tasks, handlers} = recordingTasks({...context, retention});
	const playing = playback(catalogue.directory);
	return {
		tasks,
		provider: playing.provider,
		handlers: {...handlers, ...playing.handlers, ...storedHandlers(context, catalogue)},
		async start() {
			// Reading tens of thousands of names takes most of a second, which the first listing need not wait for.
			context.events.once('started', () => context.keepsState() && void catalogue.read());
			return async () => {
				await retention.stop();
				await catalogue.close();
			};
		},
	};
}
