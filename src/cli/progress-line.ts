import fs from 'node:fs';
import type {Gauge} from '../controller/command.js';

/** Most commands end sooner, and so show nothing. */
const quietMs = 500;
const redrawMs = 200;
const barCells = 20;

const amounts: Record<Gauge['unit'], {show: (amount: number) => string; unit: string}> = {
	frames: {show: String, unit: 'frames'},
	seconds: {show: seconds => String(Number(seconds.toFixed(1))), unit: 's'},
	bytes: {show: bytes => (bytes / 1e6).toFixed(1), unit: 'MB'},
};

/** Such as `[#####---------------] 25/100 frames`. */
export function describeGauge({done, total, unit: kind}: Gauge): string {
	const {show, unit} = amounts[kind];
	if (!total) return `${show(done)} ${unit}`;
	const shown = Math.min(done, total);
	const bar = '#'.repeat(Math.floor((barCells * shown) / total)).padEnd(barCells, '-');
	return `[${bar}] ${show(shown)}/${show(total)} ${unit}`;
}

/** A job that was started with `&` must not draw over the shell's prompt. */
function isInBackground(): boolean {
	try {
		const [, , group, , , foreground] = fs.readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1)!.split(' ');
		return foreground !== '-1' && foreground !== group;
	} catch {
		return false;
	}
}

/** One line on stderr that says how far a long step has come. It exists only on a terminal, and leaves no trace. */
export class ProgressLine {
	#timer: NodeJS.Timeout | undefined;
	#quietUntil = 0;
	#isShown = false;

	/** Runs a step, which may hand over a gauge. Without one, the line shows the time that has passed. */
	async during<T>(label: string, step: (gauge: (read: () => Gauge) => void) => Promise<T>): Promise<T> {
		if (!process.stderr.isTTY || process.env.TERM === 'dumb') return step(() => {});
		const startedAt = performance.now();
		let read = (): Gauge => ({done: Math.floor((performance.now() - startedAt) / 1000), unit: 'seconds'});
		this.clear();
		this.#timer = setInterval(() => this.#draw(`${label} ${describeGauge(read())}`), redrawMs).unref();
		try {
			return await step(given => (read = given));
		} finally {
			this.stop();
		}
	}

	/** Makes room for other output. The line comes back after a pause. */
	clear(): void {
		if (this.#isShown) process.stderr.write('\r\x1B[K');
		this.#isShown = false;
		this.#quietUntil = performance.now() + quietMs;
	}

	stop(): void {
		clearInterval(this.#timer);
		this.clear();
	}

	#draw(text: string): void {
		if (performance.now() < this.#quietUntil || isInBackground()) return;
		// A line that wrapped could not be erased, and the terminal may yet add ^C.
		process.stderr.write(`\r${text.slice(0, (process.stderr.columns || 80) - 3)}\x1B[K`);
		this.#isShown = true;
	}
}
