import {getSystemErrorMap} from 'node:util';

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
	return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** What went wrong, in words: no stack, and for a system error no code or call name. */
export function reasonOf(error: unknown): string {
	if (error instanceof AggregateError && error.errors.length > 0) return reasonOf(error.errors[0]);
	if (!(error instanceof Error)) return String(error);
	const {errno, syscall} = error as NodeJS.ErrnoException;
	return (syscall && errno && getSystemErrorMap().get(errno)?.[1]) || error.message;
}

/** A mistake in the settings that shows only when a node starts. Trying again will not help. */
export class ConfigError extends Error {}
