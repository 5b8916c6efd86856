/** Why a try failed, as far as that decides when the next try is due. */
export type Cause = 'absent' | 'unreachable' | 'failing' | 'login';

/** The seconds to wait after each failure in a row. The last repeats. 0 leaves the pace to the reconciler. */
const waits: Record<Cause, number[]> = {
	absent: [0],
	unreachable: [0, 1, 2],
	failing: [0, 1, 2, 4, 8, 15, 30],
	// Cameras lock an address out after a handful of failed logins.
	login: [5, 30, 300, 600],
};

/** A try that took this long to fail has waited for a silent peer, and so has paced itself. */
const timedOutMs = 8000;

/** As HTTP, RTSP, curl, ffmpeg's RTMP client and libsrt word it. */
const refusedLogin = new RegExp(
	[
		/\b(401 Unauthorized|403 Forbidden)|(failed|returned error): 40[13]\b/,
		/authentication failed|incorrect (username|passphrase)|no credentials set|password required/,
		/server error: .*(auth|denied|forbidden|password|stream ?key)/,
	]
		.map(({source}) => source)
		.join('|'),
	'i',
);
const unreachable = /connection refused|unreachable|no route to host|(host|network) is down|timed out|server answers/i;

export const isRefusedLogin = (text: string): boolean => refusedLogin.test(text);

/** The failures of one source or target since its last frame, and the wait that they have earned. */
export class BackOff {
	/** The last failure, with the wait if that is long. */
	reason = '';
	#failures: Partial<Record<Cause, number>> = {};
	#triedAt = 0;
	#dueAt = 0;

	constructor(private readonly now: () => number = () => performance.now()) {}

	/** The reason, while the next try is not due. */
	blocker(): string | undefined {
		return this.now() < this.#dueAt ? this.reason : undefined;
	}

	trying(): void {
		this.#triedAt = this.now();
	}

	/** Gives the reason to show. A refused login is told by its words, whichever `cause` is given. */
	failed(reason: string, cause?: Cause): string {
		const now = this.now();
		if (isRefusedLogin(reason)) cause = 'login';
		cause ??= unreachable.test(reason) || now - this.#triedAt > timedOutMs ? 'unreachable' : 'failing';
		// Each cause has its own count, since a camera may refuse logins and connections by turns.
		const count = this.#failures[cause] ?? 0;
		const seconds = waits[cause][count] ?? waits[cause].at(-1)!;
		this.#failures[cause] = count + 1;
		this.#dueAt = now + seconds * 1000;
		const wait = seconds < 60 ? `${seconds} s` : `${seconds / 60} min`;
		this.reason = seconds > 2 ? `${reason} (waiting ${wait} between tries)` : reason;
		return this.reason;
	}

	/** A frame has come through. */
	succeeded(): void {
		this.reason = '';
		this.#failures = {};
		this.#dueAt = 0;
	}
}
