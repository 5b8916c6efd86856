import {reasonOf} from '../../../base/errors.js';
import {toRemoteName, toStreamId} from '../../../base/node-name.js';
import {Refusal} from './refusal.js';

export function decodePath(encoded: string): string {
	try {
		return decodeURIComponent(encoded);
	} catch {
		throw new Refusal(400, 'write a % in the path as %25.');
	}
}

/** A path as the query parameters that mean the same. */
export function subjectOf(path: string): Record<string, string> {
	if (path === '' || path === '/stream') return {};
	const [, kind, encoded] = /^\/(stream|source)\/(.+)$/s.exec(path) ?? [];
	if (!kind) throw new Refusal(404, 'there is no such path. The paths are /, /stream/ID and /source/SOURCE.');
	const text = decodePath(encoded!);
	try {
		const remote = kind === 'source' ? toRemoteName(text) : undefined;
		if (!remote) return {[kind]: text};
		// The node that has the source encodes it, so that the link carries H.264.
		const streamId = toStreamId(remote.subject);
		return {node: remote.node, ...(streamId === undefined ? {source: remote.subject} : {stream: String(streamId)})};
	} catch (error) {
		throw new Refusal(400, reasonOf(error));
	}
}
