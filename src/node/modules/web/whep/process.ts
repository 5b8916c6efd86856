import {fork, type ChildProcess} from 'node:child_process';
import {fileURLToPath} from 'node:url';
import {reasonOf} from '../../../../base/errors.js';
import {Refusal} from '../../../core/viewers/refusal.js';
import type {Addressed, Greeting, News, Order} from './messages.js';

const startWithinMs = 10_000;

export const installAdvice =
	'Install vconsole again with its optional dependencies. The package has builds for x86-64 and 64-bit ARM only';

/** node-datachannel cannot be used here. */
export class NoWebRtc extends Refusal {
	constructor(readonly failure: string) {
		super(
			501,
			`WebRTC needs the package node-datachannel, which ${failure}. ${installAdvice}. /stream.mp4 works without it.`,
		);
	}
}

/** The child process that runs node-datachannel, so that a crash of that native library costs only the WHEP sessions. */
export class WebRtcProcess {
	/** Resolves to the version of libdatachannel. If this rejects, the process has ended or is ending. */
	readonly ready: Promise<string>;
	/** Resolves when the process has ended, to why. */
	readonly ended: Promise<string>;
	readonly #child: ChildProcess;
	#fault: string | undefined;

	constructor(onNews?: (news: Addressed<News>) => void) {
		const entry = fileURLToPath(import.meta.resolve('#dist/node/modules/web/whep/process-main.js'));
		// In a group of its own, a Ctrl-C does not reach it before the node has ended its sessions.
		const child = fork(entry, {execArgv: [], serialization: 'advanced', stdio: 'ignore', detached: true});
		this.#child = child;
		this.ended = new Promise(resolve => {
			child.on('error', error => resolve(`the WebRTC process cannot run: ${reasonOf(error)}`));
			child.on('exit', (code, signal) =>
				resolve(`the WebRTC process ${this.#fault ?? `ended ${signal ? `by ${signal}` : `with status ${code}`}`}`),
			);
		});
		const timer = setTimeout(() => this.stop(`did not start in ${startWithinMs / 1000} s`), startWithinMs);
		this.ready = new Promise<string>((resolve, reject) => {
			void this.ended.then(reason => reject(new Refusal(503, reason)));
			child.on('message', (message: Greeting | Addressed<News>) => {
				if ('session' in message) return onNews?.(message);
				if ('version' in message) return resolve(message.version);
				reject(new NoWebRtc(message.failure));
				this.stop();
			});
		}).finally(() => clearTimeout(timer));
	}

	send(order: Addressed<Order>): void {
		// A process that has gone is reported by `ended`.
		if (this.#child.connected) this.#child.send(order, () => {});
	}

	/** @param fault What is wrong with the process, for `ended`. */
	stop(fault?: string): void {
		this.#fault ??= fault;
		this.#child.kill('SIGKILL');
	}
}
