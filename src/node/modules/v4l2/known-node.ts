import {setTimeout as delay} from 'node:timers/promises';
import {isDeepStrictEqual} from 'node:util';
import type {DeviceNode} from './device-nodes.js';
import {goneCodes, permissionCodes} from './failures.js';
import {loopbackDriver, probeNode, type Probe} from './probe.js';
import {loopbackState, readSysfs, type SysfsFacts} from './sysfs.js';

// As long as the kernel gives a USB request. After that the other devices are listed without this one's answer.
const firstPatienceMs = 5000;
const retryPatienceMs = 500;

/** A device file and what is known about it, for as long as the same device is behind it. */
export class KnownNode {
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
