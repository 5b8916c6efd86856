import {promisify} from 'node:util';
import {Errno, libc} from './libc.js';
import {binderOf} from './optional-library.js';

const Direction = {playback: 0, capture: 1} as const;
const [nonBlocking, signed16, interleaved, mayResample] = [1, 2, 3, 1];
const [sampleRate, channels] = [48_000, 2];
/** How long the node's thread may stand still before sound is lost. */
const bufferMicroseconds = 400_000;
/**
 * A sound server delays by a whole period. `snd_pcm_set_params` would make that a quarter of the buffer, and would not play
 * until the buffer is full.
 */
const periodMicroseconds = 10_000;

class LibAsound {
	readonly #bind = binderOf('libasound.so.2', 'libasound2');
	// These talk to the device, which on USB can take seconds.
	readonly open = this.#onPool('int snd_pcm_open(_Out_ void **, const char *, int, int)');
	readonly #setHardware = this.#onPool('int snd_pcm_hw_params(void *, void *)');
	readonly close = this.#onPool('int snd_pcm_close(void *)');
	readonly prepare = this.#onPool('int snd_pcm_prepare(void *)');
	readonly forgetConfig = this.#onPool('int snd_config_update_free_global()');
	readonly start = this.#bind('int snd_pcm_start(void *)');
	readonly available = this.#bind('long snd_pcm_avail(void *)');
	readonly delay = this.#bind('int snd_pcm_delay(void *, _Out_ long *)');
	readonly read = this.#bind('long snd_pcm_readi(void *, void *, unsigned long)');
	readonly write = this.#bind('long snd_pcm_writei(void *, void *, unsigned long)');
	readonly errorName = this.#bind<string>('const char *snd_strerror(int)');
	readonly #hardware = {
		size: this.#bind('size_t snd_pcm_hw_params_sizeof()'),
		any: this.#bind('int snd_pcm_hw_params_any(void *, void *)'),
		resample: this.#bind('int snd_pcm_hw_params_set_rate_resample(void *, void *, uint32_t)'),
		access: this.#bind('int snd_pcm_hw_params_set_access(void *, void *, int)'),
		format: this.#bind('int snd_pcm_hw_params_set_format(void *, void *, int)'),
		channels: this.#bind('int snd_pcm_hw_params_set_channels(void *, void *, uint32_t)'),
		rate: this.#bind('int snd_pcm_hw_params_set_rate(void *, void *, uint32_t, int)'),
		bufferTime: this.#bind('int snd_pcm_hw_params_set_buffer_time_near(void *, void *, _Inout_ uint32_t *, void *)'),
		periodTime: this.#bind('int snd_pcm_hw_params_set_period_time_near(void *, void *, _Inout_ uint32_t *, void *)'),
		bufferSize: this.#bind('int snd_pcm_hw_params_get_buffer_size(void *, _Out_ unsigned long *)'),
	};

	constructor() {
		// libasound would print its complaints over the console. Any function that ignores its arguments will do.
		this.#bind('int snd_lib_error_set_handler(void *)')(libc.symbol('getpid', 'void *'));
	}

	/** Gives the size of the buffer in samples, or a negative error. */
	async setUp(handle: unknown): Promise<number> {
		const hardware = this.#hardware;
		const wishes = Buffer.alloc(Number(hardware.size()));
		const refusal = [
			hardware.any(handle, wishes),
			hardware.resample(handle, wishes, mayResample),
			hardware.access(handle, wishes, interleaved),
			hardware.format(handle, wishes, signed16),
			hardware.channels(handle, wishes, channels),
			hardware.rate(handle, wishes, sampleRate, 0),
			hardware.bufferTime(handle, wishes, [bufferMicroseconds], null),
			hardware.periodTime(handle, wishes, [periodMicroseconds], null),
		].find(result => result < 0);
		const result = refusal ?? (await this.#setHardware(handle, wishes));
		if (result < 0) return result;
		const bufferSamples = [0];
		hardware.bufferSize(wishes, bufferSamples);
		return Number(bufferSamples[0]);
	}

	#onPool(prototype: string): (...parameters: unknown[]) => Promise<number> {
		return promisify<number>(this.#bind(prototype).async);
	}
}

let loaded: LibAsound | undefined;
const alsa = (): LibAsound => (loaded ??= new LibAsound());

const noSuchDevice = 'there is no such device. Is it plugged in?';
const explanations: Record<number, string> = {
	[Errno.EBUSY]: 'it is busy. Stop the program that has it, or name a shared device such as dsnoop or default',
	[Errno.ENOENT]: noSuchDevice,
	[Errno.ENODEV]: noSuchDevice,
	[Errno.EACCES]: 'permission denied. Add this user to the group audio',
	[Errno.EINVAL]: 'it does not take 48 kHz stereo. Put plug: before its name',
};
/** What a device that has gone answers to a transfer. EBADFD is not among Node's constants. */
const goneWhileOpen = [Errno.ENODEV, Errno.ENOTTY, 77];

/** The buffer has run full or empty, or the machine has slept. The device needs `prepare`. */
export class Overrun extends Error {}

/** One ALSA device, as 16-bit stereo at 48 kHz. Counts are in samples of both channels. No transfer waits. */
export class Pcm {
	/** Throws an error that names the cause. */
	static async open(name: string, direction: keyof typeof Direction): Promise<Pcm> {
		const {open, close, forgetConfig, errorName} = alsa();
		const handle = [undefined];
		// `hw` offers only the card's own formats, and `plughw` is the same device with conversion.
		let result = await open(handle, name.replace(/^hw\b/, 'plughw'), Direction[direction], nonBlocking);
		if (result >= 0) {
			result = await alsa().setUp(handle[0]);
			if (result >= 0) return new Pcm(handle[0], result);
			await close(handle[0]);
		}

		// libasound reads .asoundrc once, and would never see the name that the user is about to add.
		if (result === -Errno.ENOENT) await forgetConfig();
		throw new Error(explanations[-result] ?? errorName(result));
	}

	private constructor(
		private readonly handle: unknown,
		readonly bufferSamples: number,
	) {}

	/** For capture. Playback starts by itself at the first write. */
	start(): void {
		checked(alsa().start(this.handle));
	}

	async prepare(): Promise<void> {
		checked(await alsa().prepare(this.handle));
	}

	/** How many samples can be read or written now. */
	available(): number {
		return checked(alsa().available(this.handle));
	}

	/** How many samples lie between the jack and the next to be read or written. */
	delay(): number {
		const count = [0];
		checked(alsa().delay(this.handle, count));
		return Number(count[0]);
	}

	read(count: number): Int16Array {
		const samples = new Int16Array(channels * count);
		return samples.subarray(0, channels * checked(alsa().read(this.handle, samples, count)));
	}

	/** Gives how many were taken. */
	write(samples: Int16Array): number {
		return checked(alsa().write(this.handle, samples, samples.length / channels));
	}

	async close(): Promise<void> {
		await alsa().close(this.handle);
	}
}

function checked(outcome: number | bigint): number {
	const result = Number(outcome);
	const suspended = 86;
	if (result >= 0 || result === -Errno.EAGAIN) return Math.max(0, result);
	if (result === -Errno.EPIPE || result === -suspended) throw new Overrun('sound was lost');
	throw new Error(goneWhileOpen.includes(-result) ? 'it is unplugged' : alsa().errorName(result));
}
