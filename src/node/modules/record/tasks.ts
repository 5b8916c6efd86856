import path from 'node:path';
import {printable} from '../../../base/text/sanitize.js';
import {waitUntil} from '../../../base/wait-until.js';
import type {Config} from '../../../config/config.js';
import {isProblem} from '../../../media/status.js';
import type {Rights} from '../../../net/access.js';
import {isInsideMedia, resolveMediaFile} from '../../../net/media-files.js';
import type {ReplyOf} from '../../../protocol/commands.js';
import {struct, trailing, type ValueOf} from '../../../protocol/fields.js';
import {recordFields, selection} from '../../../protocol/recording-commands.js';
import type {NodeEvent} from '../../../protocol/state.js';
import {invalid, notFound, refused} from '../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import type {ServerSession} from '../../core/requests/server-session.js';
import type {TaskKind} from '../../core/tasks.js';
import {Recorder, type RecorderContext} from './recorder.js';
import type {Selection} from './selection.js';
import {TimeLapse} from './time-lapse.js';
import {Trigger} from './trigger.js';

export type RecordingContext = RecorderContext & Pick<NodeContext, 'tasks' | 'devices'>;

const layout = struct({...recordFields, selection: trailing(selection)});
type Fields = ValueOf<typeof layout>;

/** A file's name has at most 255 bytes, and the time and the extension are added to this. */
const maxNameBytes = 200;
/** How long a reply waits for the first frame, whose time is in the file's name. */
const firstFrameMs = 1500;
const outsideMedia =
	'this is outside the media directory, so `recordings`, `fetch-recording` and retention do not see its files';

/** The path that a recording's file names start with. */
function baseOf({streamId, name}: Fields, rights: Rights, config: Config): string {
	const stem = name.replace(/\.mkv$/i, '');
	const isDirectory = /(^|\/)\.{0,2}$/.test(stem);
	return resolveMediaFile(isDirectory ? path.join(stem, `stream-${streamId}`) : stem, config['node.media_dir'], rights);
}

function selectionFor(context: RecordingContext, {streamId, selection: times}: Fields): Selection | undefined {
	if (!times) return undefined;
	return times.everyMs ? new TimeLapse(context, times.everyMs) : new Trigger(context, streamId, times);
}

async function fileOf(recorder: Recorder | undefined, isDue = true): Promise<ReplyOf<'startRecord'>> {
	if (!recorder) return {};
	const askedAt = performance.now();
	// Another node's source has a reason of its own while the connection is being made.
	const lacksVideo = (): boolean => !recorder.stats().from.startsWith('@') && isProblem(recorder.sourceReason);
	const isKnown = (): boolean => Boolean(recorder.file ?? recorder.failureSince(askedAt)) || lacksVideo();
	if (isDue) await waitUntil(isKnown, firstFrameMs);
	return {file: recorder.file ?? `${recorder.base()}-TIME.mkv`, isWriting: recorder.file !== undefined};
}

/** Starting, triggering and stopping recordings. */
export function recordingTasks(context: RecordingContext): Required<Pick<ModuleParts, 'tasks' | 'handlers'>> {
	const {config, tasks, devices, events} = context;
	const recorders = new Map<number, Recorder>();
	const kind: TaskKind<Fields> = {
		name: 'record',
		layout,

		check(fields, rights) {
			if (printable(fields.name) !== fields.name) throw invalid("a recording's name cannot hold control characters");
			if (Buffer.byteLength(path.basename(baseOf(fields, rights, config))) > maxNameBytes) {
				throw invalid(`a recording's name has at most ${maxNameBytes} bytes`);
			}
		},

		startsAtOnce: () => true,
		start({fields, rights}) {
			const {streamId} = fields;
			const base = (): string => baseOf(fields, rights, config);
			const recorder = new Recorder(context, streamId, base, rights === 'peer', selectionFor(context, fields));
			recorders.set(streamId, recorder);
			return {
				stats: () => recorder.stats(),
				remarks: async () => (isInsideMedia(base(), config['node.media_dir']) ? [] : [outsideMedia]),
				async stop() {
					if (recorders.get(streamId) === recorder) recorders.delete(streamId);
					await recorder.stop();
				},
			};
		},
	};

	async function start(request: Fields, {caller}: ServerSession): Promise<ReplyOf<'startRecord'>> {
		await tasks.start(kind, request, caller);
		const recorder = recorders.get(request.streamId);
		return fileOf(recorder, !(recorder?.selection instanceof Trigger));
	}

	function followButton({kind: happened, details}: NodeEvent): void {
		const camera = happened === 'camera-button' && devices.find(details.find(({name}) => name === 'id')!.value);
		for (const {streamId, deviceId} of camera ? tasks.stats() : []) {
			const chosen = recorders.get(streamId)?.selection;
			if (chosen instanceof Trigger && devices.find(deviceId) === camera) chosen.fire();
		}
	}

	events.on('event', followButton);
	return {
		tasks: [kind],
		handlers: {
			startRecord: start,
			startRecordWith: start,
			async stopRecord({streamId}, {caller}) {
				const recorder = recorders.get(streamId);
				await tasks.stop(kind, streamId, '', caller);
				return recorder && recorders.get(streamId) !== recorder ? recorder.written : {};
			},
			async trigger({streamId}) {
				const recorder = recorders.get(streamId);
				const advice = `Start one with: start-record ${streamId} when=trigger`;
				if (!recorder) throw notFound(`stream ${streamId} has no recording on this node. ${advice}`);
				if (!(recorder.selection instanceof Trigger))
					throw refused(`the recording of stream ${streamId} does not wait for triggers. ${advice}`);
				const firedAt = performance.now();
				recorder.selection.fire();
				const reply = await fileOf(recorder);
				const failure = recorder.failureSince(firedAt);
				if (!reply.isWriting && failure) throw refused(failure);
				return reply;
			},
		},
	};
}
