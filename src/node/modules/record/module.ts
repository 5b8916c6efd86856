import path from 'node:path';
import {printable} from '../../../base/text/sanitize.js';
import type {Config} from '../../../config/config.js';
import type {Rights} from '../../../net/access.js';
import {resolveMediaFile} from '../../../net/media-files.js';
import {recordFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {invalid} from '../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import type {TaskKind} from '../../core/tasks.js';
import {listRecordings} from './files.js';
import {Recorder, type RecorderContext} from './recorder.js';

const layout = struct(recordFields);
/** A file's name has at most 255 bytes, and the time and the extension are added to this. */
const maxNameBytes = 200;

/** The path that a recording's file names start with. */
function baseOf({streamId, name}: ValueOf<typeof layout>, rights: Rights, config: Config): string {
	const stem = name.replace(/\.mkv$/i, '');
	const isDirectory = /(^|\/)\.{0,2}$/.test(stem);
	return resolveMediaFile(isDirectory ? path.join(stem, `stream-${streamId}`) : stem, config['node.media_dir'], rights);
}

/** Records streams under the media directory. */
export function recordModule(context: RecorderContext & Pick<NodeContext, 'tasks'>): ModuleParts {
	const {config, tasks} = context;
	const kind: TaskKind<ValueOf<typeof layout>> = {
		name: 'record',
		layout,

		check(fields, rights) {
			if (printable(fields.name) !== fields.name) throw invalid("a recording's name cannot hold control characters");
			if (Buffer.byteLength(path.basename(baseOf(fields, rights, config))) > maxNameBytes) {
				throw invalid(`a recording's name has at most ${maxNameBytes} bytes`);
			}
		},

		startsAtOnce: () => true,
		start: ({fields, rights}) => new Recorder(context, fields.streamId, () => baseOf(fields, rights, config)),
	};

	const directory = config['node.media_dir'];
	return {
		tasks: [kind],
		handlers: {
			startRecord: async (request, {caller}) => tasks.start(kind, request, caller),
			stopRecord: async ({streamId}, {caller}) => tasks.stop(kind, streamId, '', caller),
			listRecordings: async () => ({directory, recordings: await listRecordings(directory)}),
		},
	};
}
