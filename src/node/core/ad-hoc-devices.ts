import type {ResolvedSource} from '../../media/source.js';
import {noControls, type Device, type DeviceEvents, type Provider} from './provider.js';

/** The longest id or path that the wire carries. */
const maxNameBytes = 255;
/** Long enough for the requests of one command. */
const brieflyMs = 5000;
const mostBriefHolds = 64;

/** Files, recordings and regions of a screen. Each is a device while something holds it, and so has picture controls. */
export class AdHocDevices implements Provider {
	readonly #held = new Map<string, {device: Device; holders: number}>();
	readonly #briefHolds = new Map<string, () => void>();
	#events: DeviceEvents | undefined;

	async start(events: DeviceEvents): Promise<void> {
		this.#events = events;
	}

	list(): Device[] {
		return [...this.#held.values()].map(({device}) => device);
	}

	/** Keeps a source in the tree for a few seconds. Gives whether it can be a device. */
	holdBriefly(source: ResolvedSource): boolean {
		const release = this.hold(source);
		if (!release) return false;
		const {id} = source.adHoc!;
		const end = (): void => {
			clearTimeout(timer);
			this.#briefHolds.delete(id);
			release();
		};

		const timer = setTimeout(end, brieflyMs).unref();
		this.#briefHolds.get(id)?.();
		for (const endOldest of [...this.#briefHolds.set(id, end).values()].slice(0, -mostBriefHolds)) endOldest();
		return true;
	}

	/** Keeps a source in the tree until the function that it gives is called, once. Nothing for any other source. */
	hold({adHoc, name: path}: ResolvedSource): (() => void) | undefined {
		if (!adHoc || [adHoc.id, path].some(text => Buffer.byteLength(text) > maxNameBytes)) return undefined;
		const {id, name, isPrivate} = adHoc;
		const entry = this.#held.get(id) ?? {
			holders: 0,
			device: {
				info: {id, kind: 'adhoc', path, name, driver: id.split(':')[0]!, caps: 0, problem: ''},
				...noControls,
				listModes: async () => [],
				isOfferedTo: rights => !isPrivate || rights !== 'peer',
			} satisfies Device,
		};
		this.#held.set(id, entry);
		if (entry.holders++ === 0) this.#events?.devicesChanged();
		return () => {
			if (--entry.holders > 0) return;
			this.#held.delete(id);
			this.#events?.devicesChanged();
		};
	}
}
