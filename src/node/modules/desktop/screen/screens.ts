import {setTimeout as delay} from 'node:timers/promises';
import type {Config} from '../../../../config/config.js';
import type {Monitor} from '../../../../native/x11/monitors.js';
import type {Rights} from '../../../../net/access.js';
import {DeviceCap} from '../../../../protocol/devices.js';
import {Codec} from '../../../../protocol/formats.js';
import {noControls, type Device, type DeviceEvents, type Provider} from '../../../core/provider.js';
import {checkXServer, xDisplayOf} from '../x-display.js';
import {screenPrefix} from './region.js';

/** Each look at the monitors costs a process, so its answer serves this long. */
const freshForMs = 5000;
/** A script may list the devices for each of its commands. */
const listedForMs = 30_000;
/** How long a list of devices waits for an X server that is slow to answer. */
const listingWaitMs = 5000;

/** It has no `createSource`: the only way to its picture is a `screen:` SOURCE, which checks who asks. */
function screenDevice({name, width, height}: Monitor): Device {
	const path = `${screenPrefix}${name}`;
	const caps = DeviceCap['video-capture'] | DeviceCap.streaming;
	const rates = [60, 30, 15, 5].map(fpsN => ({fpsN, fpsD: 1}));
	return {
		info: {id: path, kind: 'screen', path, name: `Screen ${name}`, driver: 'x11', caps, problem: ''},
		...noControls,
		listModes: async () => [{fourcc: 'XR24', description: 'X11 screen', codec: Codec.raw, width, height, rates}],
	};
}

/** The monitors of the node's X display, as devices. They are looked for only when someone asks. */
export class Screens implements Provider {
	readonly display: string;
	readonly #stopped = new AbortController();
	#monitors: Monitor[] = [];
	#devices: Device[] = [];
	#events: DeviceEvents | undefined;
	#look: {monitors: Promise<Monitor[]>; answeredAt: number} | undefined;
	#hasWaitedInVain = false;

	constructor(private readonly config: Config) {
		this.display = xDisplayOf(config);
	}

	async start(events: DeviceEvents): Promise<void> {
		this.#events = events;
	}

	list(): Device[] {
		return this.#devices;
	}

	async stop(): Promise<void> {
		this.#stopped.abort();
	}

	/** Whether a caller may know of the screens, and grab them. */
	isOfferedTo(rights: Rights): boolean {
		return rights === 'owner' || rights === 'machine' || this.config['display.share_screen'];
	}

	/** The monitors, as they were at most this long ago. Throws the reason why there are none. */
	async monitors(maxAgeMs: number = freshForMs): Promise<Monitor[]> {
		await checkXServer(this.display).catch((error: unknown) => {
			this.forget();
			this.#update([]);
			throw error;
		});
		if (!this.#look || performance.now() - this.#look.answeredAt >= maxAgeMs) {
			const look = {monitors: this.#ask(), answeredAt: Infinity};
			this.#look = look;
			void Promise.allSettled([look.monitors]).then(() => (look.answeredAt = performance.now()));
		}

		return this.#look.monitors;
	}

	/** Says that the monitors may have changed. */
	forget(): void {
		this.#look = undefined;
	}

	/** Brings `list` up to date for a caller. It waits only while no screen is known, as later indexes depend on them. */
	async prepareFor(rights: Rights): Promise<void> {
		if (!this.display || !this.isOfferedTo(rights)) return;
		const isKnown = this.#devices.length > 0;
		const looked = Promise.allSettled([this.monitors(isKnown ? listedForMs : freshForMs)]).then(() => false);
		if (isKnown || this.#hasWaitedInVain) return;
		this.#hasWaitedInVain = await Promise.race([looked, delay(listingWaitMs, true, {ref: false})]);
	}

	async #ask(): Promise<Monitor[]> {
		let monitors: Monitor[] = [];
		try {
			const {askHelper} = await import('../helper.js');
			monitors = await askHelper<Monitor[]>('monitors', this.display, this.#stopped.signal);
			this.#hasWaitedInVain = false;
			return monitors;
		} finally {
			this.#update(monitors);
		}
	}

	#update(monitors: Monitor[]): void {
		if (JSON.stringify(monitors) === JSON.stringify(this.#monitors)) return;
		this.#monitors = monitors;
		this.#devices = monitors.map(each => ({...screenDevice(each), isOfferedTo: rights => this.isOfferedTo(rights)}));
		this.#events?.devicesChanged();
	}
}
