import {getSystemErrorMap} from 'node:util';

/** A failed call into libc, shaped like Node's own system errors. Its message is the reason in words. */
export class SystemCallError extends Error {
	readonly code: string;
	/** Negative, as Node gives it. */
	readonly errno: number;

	constructor(
		readonly syscall: string,
		errno: number,
	) {
		const [code, reason] = getSystemErrorMap().get(-errno) ?? [`E${errno}`, `system error ${errno}`];
		super(reason);
		this.code = code;
		this.errno = -errno;
	}
}
