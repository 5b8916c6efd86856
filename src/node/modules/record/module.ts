import path from 'node:path';
import {printable} from '../../../base/text/printable.js';
import type {Rights} from '../../../net/access.js';
import {recordFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {invalid} from '../../../protocol/status.js';
import {resolveMediaFile} from '../../core/media-files.js';
import type {WishKind} from '../../core/tasks.js';
import type {VideoNode} from '../../video-node.js';
import {Recorder} from './recorder.js';

const layout = struct(recordFields);
/** A file's name has at most 255 bytes, and the time and the extension are added to this. */
const maxNameBytes = 200;

/** The path that a recording's file names start with. */
function baseOf({streamId, name}: ValueOf<typeof layout>, rights: Rights, {config}: VideoNode): string {
	const stem = name.replace(/\.mkv$/i, '');
	const isDirectory = /(^|\/)\.{0,2}$/.test(stem);
	return resolveMediaFile(isDirectory ? path.join(stem, `stream-${streamId}`) : stem, config['node.media_dir'], rights);
}

/** Records a stream under the media directory. */
export const recordWish: WishKind<ValueOf<typeof layout>> = {
	name: 'record',
	layout,

	check(fields, rights, node) {
		if (printable(fields.name) !== fields.name) throw invalid("a recording's name cannot hold control characters");
		if (Buffer.byteLength(path.basename(baseOf(fields, rights, node))) > maxNameBytes) {
			throw invalid(`a recording's name has at most ${maxNameBytes} bytes`);
		}
	},

	start: ({fields, rights}, node) => new Recorder(node, fields.streamId, () => baseOf(fields, rights, node)),
};
