import {invalid} from '../../protocol/status.js';
import {screenSources} from '../modules/desktop/screen/kind.js';
import {fileSources} from '../modules/file/module.js';
import {namedSources} from '../modules/named-sources/kind.js';
import {testSources} from '../modules/test-signal/module.js';
import {cameraSources} from '../modules/v4l2/module.js';
import type {VideoNode} from '../video-node.js';
import type {SourceHandle, SourceKind, SourceQuery} from './source-kind.js';

const kinds: SourceKind[] = [testSources, fileSources, screenSources, namedSources, cameraSources];

/** The source that a SOURCE or a device's id names, or the reason why it is not there yet. */
export async function findSource(query: SourceQuery, node: VideoNode): Promise<SourceHandle | string> {
	const kind = kinds.find(each => each.matches(query.name, node));
	if (kind) return kind.find(query, node);
	throw invalid(
		`"${query.name}" is not a source. Use /dev/videoN, test:bars, file:PATH, screen:MONITOR or a name from the config.`,
	);
}
