import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {isDeepStrictEqual} from 'node:util';
import type {Device} from '../../core/provider.js';
import type {DeviceNode} from './device-nodes.js';
import {goneCodes, permissionCodes} from './failures.js';
import {claimOf, Identities} from './identity.js';
import {MediaDevice} from './media-device.js';
import {kindOf, loopbackDriver, probeNode, type Probe} from './probe.js';
import {loopbackState, readSysfs, type SysfsFacts} from './sysfs.js';
import {VideoDevice, type DeviceContext} from './video-device.js';

// As long as the kernel gives a USB request. After that the other devices are listed without this one's answer.
const firstPatienceMs = 5000;
const retryPatienceMs = 500;

/** A device file and what is known about it, for as long as the same device is behind it. */
class KnownNode {
	readonly facts: SysfsFacts | undefined;
	probe: Probe = {failure: {code: undefined, problem: 'it does not answer. Unplug it and plug it in again'}};
	#isProbing = false;
	#hasNews = true;
	#loopbackState = '';

	constructor(public node: DeviceNode) {
		this.facts = readSysfs(node.deviceNumber);
	}

	/** Its file is there, but no device is behind it. */
	get isHollow(): boolean {
		return goneCodes.has(this.probe.failure?.code);
	}

	/** Opens the node again if its answer may have changed. Tells whether there is anything new since the last call. */
	async refresh(node: DeviceNode, haveNeighboursChanged: boolean): Promise<boolean> {
		const {failure, video} = this.probe;
		const mayHaveHealed =
			failure && (!permissionCodes.has(failure.code) || node.permissionsChangedAt !== this.node.permissionsChangedAt);
		// A loopback device turns from an output into a camera when a program starts to feed it.
		const isFedAnew = video?.driver === loopbackDriver && loopbackState(node.deviceNumber) !== this.#loopbackState;
		const mayHaveChanged = isFedAnew || (node.family === 'media' && haveNeighboursChanged);
		if (!this.#isProbing && (mayHaveHealed || mayHaveChanged)) {
			const patienceMs = failure?.code ? retryPatienceMs : firstPatienceMs;
			this.node = node;
			await Promise.race([this.#ask(), delay(patienceMs, undefined, {ref: false})]);
		}

		const hadNews = this.#hasNews;
		this.#hasNews = false;
		return hadNews;
	}

	async #ask(): Promise<void> {
		this.#isProbing = true;
		const state = loopbackState(this.node.deviceNumber);
		const probe = await probeNode(this.node);
		this.#isProbing = false;
		// A loopback device refuses to open while it has all the users it allows, and is the same device still.
		if (probe.failure && this.probe.video) return;
		this.#hasNews ||= !isDeepStrictEqual(probe, this.probe);
		this.probe = probe;
		this.#loopbackState = state;
	}
}

/** Turns the device files that are there into the device tree, and keeps each device's object while it stays. */
export class Inventory {
	/** In the order of the flat index. */
	devices: VideoDevice[] = [];
	media: MediaDevice[] = [];
	#known = new Map<string, KnownNode>();
	readonly #identities = new Identities();

	constructor(private readonly context: DeviceContext) {}

	/** The device with this `major:minor`, unless it has been unplugged since the last update. */
	withNumber(deviceNumber: string): VideoDevice | undefined {
		return this.devices.find(device => device.node.deviceNumber === deviceNumber && device.isPresent());
	}

	/** Tells whether the tree has changed. */
	async update(nodes: DeviceNode[]): Promise<boolean> {
		const before = this.#known;
		const cameOrWent = nodes.length !== before.size || nodes.some(node => !before.has(node.fingerprint));
		this.#known = new Map(nodes.map(node => [node.fingerprint, before.get(node.fingerprint) ?? new KnownNode(node)]));
		const news = await Promise.all(
			nodes.map(async node => this.#known.get(node.fingerprint)!.refresh(node, cameOrWent)),
		);
		const hasChanged = (cameOrWent || news.includes(true)) && this.#rebuild();
		for (const device of this.devices) device.resumeWatching();
		return hasChanged;
	}

	async close(): Promise<void> {
		await Promise.all(this.devices.map(async device => device.retire()));
	}

	#rebuild(): boolean {
		const outline = (): unknown => [
			this.media.map(({info}) => info),
			this.devices.map(({node, info}) => [node.fingerprint, info]),
		];
		const before = {outline: outline(), devices: this.devices};
		const known = [...this.#known.values()].filter(({isHollow}) => !isHollow);
		const nodes = known.map(({node}) => node);
		this.media = known.flatMap(({probe: {media}}) => (media ? [new MediaDevice(media.info, media.graph, nodes)] : []));

		const members = known.filter(({node}) => node.family !== 'media');
		const identities = this.#identities.assign(
			members.map(({node, facts, probe: {video}}) =>
				claimOf(node, facts, video ? `${video.busInfo}:${video.card}` : ''),
			),
		);
		const devices = members.map((member, index): VideoDevice => {
			const {id, aliases} = identities[index]!;
			const info = {id, ...this.#describe(member)};
			const kept = before.devices.find(
				old =>
					old.node.fingerprint === member.node.fingerprint &&
					old.info.kind === info.kind &&
					old.info.problem === info.problem,
			);
			return Object.assign(kept ?? new VideoDevice(member.node, info, this.context), {info, aliases});
		});
		this.devices = devices.sort((a, b) => this.#rank(a) - this.#rank(b));
		for (const device of before.devices) if (!devices.includes(device)) void device.retire();
		return !isDeepStrictEqual(outline(), before.outline);
	}

	#describe({node, facts, probe: {video, failure}}: KnownNode): Omit<Device['info'], 'id'> {
		const kind = kindOf(node, video, facts);
		const owner = this.media.find(media => media.entityOf(node));
		const entity = owner?.entityOf(node);
		return {
			kind,
			path: node.path,
			name: video?.card || facts?.name || path.basename(node.path),
			driver: video?.driver ?? (facts?.driver || owner?.info.driver) ?? '',
			caps: video?.caps ?? 0,
			problem: failure?.problem ?? '',
			entity: owner &&
				entity && {
					mediaPath: owner.info.path,
					name: entity.name,
					type: entity.function,
					flags: entity.flags,
					padFlags: (entity.pads[0]?.flags ?? 0) & 0xff,
					isCapture: kind === 'camera',
				},
		};
	}

	#rank({info}: VideoDevice): number {
		if (info.kind === 'subdevice') return this.media.length + 1;
		return info.entity ? this.media.findIndex(media => media.info.path === info.entity?.mediaPath) : this.media.length;
	}
}
