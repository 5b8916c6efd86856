import {createHash} from 'node:crypto';
import type {FileHandle} from 'node:fs/promises';
import {Mutex} from '../../../base/mutex.js';
import {readAt} from '../../../base/read-at.js';
import type {RequestOf} from '../../../protocol/commands.js';
import {recordingLimits, stillRecorded} from '../../../protocol/recording-commands.js';
import {invalid, refused} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import {perSession, type Handlers, type ServerSession} from '../../core/requests/server-session.js';
import {summaryOf, type Catalogue} from './catalogue.js';
import {
	isBeingWritten,
	isOwnRecording,
	locateRecording,
	openRecordings,
	removeRecording,
	withRecording,
} from './files.js';

type Range = RequestOf<'readRecording'>;

/** Hashing holds up the node's frames, so it goes in small steps. */
const hashStepBytes = 2 ** 18;

/** Listing, reading and deleting the recordings that a node has. */
export function storedHandlers(
	{config, events}: Pick<NodeContext, 'config' | 'events'>,
	catalogue: Catalogue,
): Handlers {
	const {directory} = catalogue;
	const turnsOf = perSession(() => ({mutex: new Mutex(), close() {}}));

	/** One at a time for each caller, so that many requests cannot fill the memory. */
	async function withRange<T>(
		{name, offset, length}: Range,
		limit: number,
		session: ServerSession,
		work: (handle: FileHandle, file: string) => Promise<T>,
	): Promise<T> {
		if (!Number.isSafeInteger(offset) || offset < 0 || length > limit)
			throw invalid(`a range starts at a whole number, and has at most ${limit} bytes`);
		return turnsOf(session).mutex.run(async () => {
			const file = await locateRecording(directory, name);
			return withRecording(file, async handle => work(handle, file));
		});
	}

	return {
		listRecordings: async () => ({directory, recordings: (await catalogue.all()).map(summaryOf)}),
		findRecordings: async request => catalogue.find(request),

		readRecording: async (range, session) =>
			withRange(range, recordingLimits.readBytes, session, async (handle, file) => {
				// The search for another writer is too slow for every read.
				const isOpen = range.length === 0 ? await isBeingWritten(file) : openRecordings.has(file);
				const {size, mtimeMs} = await handle.stat();
				return {bytes: size, modified: mtimeMs, isOpen, data: await readAt(handle, range.offset, range.length)};
			}),

		hashRecording: async (range, session) =>
			withRange(range, recordingLimits.hashedBytes, session, async handle => {
				const hash = createHash('sha256');
				for (let done = 0; done < range.length; done += hashStepBytes)
					hash.update(await readAt(handle, range.offset + done, Math.min(hashStepBytes, range.length - done)));
				return {sha256: hash.digest('hex')};
			}),

		async deleteRecording({name}, {caller}) {
			if (caller.rights === 'peer' && !config['record.remote_delete'])
				throw refused(
					'only its own machine may delete recordings of this node. Set record.remote_delete in its config.',
				);
			const file = await locateRecording(directory, name);
			if (!(await isOwnRecording(file)))
				throw refused(`vconsole did not record ${name}, and so leaves that file alone`);
			if (await isBeingWritten(file)) throw refused(stillRecorded(name));
			const {size} = await withRecording(file, async handle => handle.stat());
			await removeRecording(file);
			events.publish('info', `deleted the recording ${name}, as ${caller.name} asked`);
			return {bytes: size};
		},
	};
}
