import {createHash} from 'node:crypto';
import {toStreamId} from '../../../base/node-name.js';
import {waitUntil} from '../../../base/wait-until.js';
import type {Reader} from '../../../media/reader.js';
import {noneArrives} from '../../../media/sound/reader.js';
import type {Claim} from '../../../media/source-stream.js';
import type {ModeRequest, ResolvedSource} from '../../../media/source.js';
import {formatOf} from '../../../media/status.js';
import type {Rights} from '../../../net/access.js';
import {thisBox} from '../../../net/box.js';
import {cameraPrefix} from '../../../protocol/devices.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Handover, Memory, Notes} from '../../core/task.js';

export type TaskSourceContext = Pick<NodeContext, 'config' | 'nonce' | 'events' | 'devices' | 'streams' | 'keepsState'>;

/** How long a START's remarks wait for a camera to open and a destination to answer. */
export const remarkWaitMs = 2000;

/** A task's SOURCE. The task keeps to the camera that the name first stood for, wherever that is plugged in later. */
export class TaskSource {
	deviceId = '';
	/** Tells this camera from any other, on every node that the frames reach. */
	originId = '';

	constructor(
		private readonly node: TaskSourceContext,
		readonly name: string,
		private readonly task: Memory & {rights: Rights},
	) {}

	/** Feeds readers until the first of them closes. */
	feed(readers: Reader[], claim: Claim & {audio?: string} = {}): void {
		const {name, task, node} = this;
		const {camera, rebinds} = task.notes;
		const streamId = toStreamId(name);
		if (streamId !== undefined) return readers.forEach(reader => node.streams.numbered(streamId).attach(reader));
		node.streams.capture(
			{
				...{...claim, rights: task.rights, memory: task, found: source => this.#found(source)},
				name: camera ? `${cameraPrefix}${camera}` : name,
				fallback: camera && rebinds ? name : undefined,
			},
			readers,
		);
	}

	/** Adds the cure to the reason for a camera that is absent. */
	explain(reason: string): string {
		const {devices} = this.node;
		const isReplaced =
			reason.includes('unplugged') &&
			isCameraAbsent(this.node, this.task.notes) &&
			devices.list().some(({info}) => info.kind === 'camera' && info.path === this.name);
		return isReplaced
			? `camera unplugged, and ${this.name} is now another camera. To use that camera, give the start command again.`
			: reason;
	}

	#found({deviceId = '', cameraId, name}: ResolvedSource): void {
		const {config, nonce, events, keepsState} = this.node;
		const {notes, note} = this.task;
		const isNew = cameraId && (!notes.camera || (notes.rebinds && isCameraAbsent(this.node, notes)));
		if (isNew && notes.camera) events.warn(`${name} is now another camera, and takes the place of ${notes.camera}`);
		if (isNew) note({camera: cameraId});
		if (notes.rebinds) note({rebinds: 0});
		this.deviceId = deviceId;
		const facts = [config['node.name'], thisBox(), keepsState() || nonce, notes.camera ?? this.name];
		this.originId = createHash('sha256').update(facts.join('\n')).digest('hex').slice(0, 16);
	}
}

export const isCameraAbsent = ({devices}: Pick<NodeContext, 'devices'>, {camera}: Notes): boolean =>
	camera !== undefined && !devices.find(String(camera));

/** A START that is given again while its camera is absent takes whichever camera its SOURCE names now. */
export const rebindIfAbsent = (node: Pick<NodeContext, 'devices'>, notes: Notes): Handover =>
	isCameraAbsent(node, notes) ? {rebinds: 1} : 'keep';

/** Why a START that asked for sound has none yet. */
export async function soundRemarks(audio: string | undefined, stats: () => StreamStats): Promise<string[]> {
	if (!audio) return [];
	const reason = (): string => stats().sound?.reason ?? noneArrives;
	await waitUntil(() => reason() !== noneArrives, remarkWaitMs);
	return reason() === '' || reason() === noneArrives ? [] : [`no sound yet: ${reason()}`];
}

/** What to say if a source runs in another mode than was asked for. */
export function modeRemarks({status}: Reader, name: string, {width, height, fpsN, fpsD}: ModeRequest): string[] {
	const granted = status.capturedFormat ?? status.sourceFormat ?? formatOf(status);
	if (!granted) return [];
	const rateOf = (frames: number, seconds: number): number => Number((frames / (seconds || 1)).toFixed(2));
	const [asked, rate] = [rateOf(fpsN, fpsD), rateOf(granted.fpsN, granted.fpsD)];
	const hasOtherSize =
		granted.width > 0 && ((width || granted.width) !== granted.width || (height || granted.height) !== granted.height);
	// 29.97 is what a camera means by 30.
	const hasOtherRate = asked > 0 && rate > 0 && Math.abs(rate - asked) > asked / 100;
	const describe = (size: string, fps: number): string =>
		[hasOtherSize && size, hasOtherRate && `${fps} fps`].filter(Boolean).join(' at ');
	if (!hasOtherSize && !hasOtherRate) return [];
	return [
		`${name} gives ${describe(`${granted.width}x${granted.height}`, rate)}, not ${describe(`${width}x${height}`, asked)}`,
	];
}
