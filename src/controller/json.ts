import type {Outcome} from './shell.js';

/** JSON on one line that is safe for a terminal. A 64-bit value that a double cannot hold is a string of digits. */
export function toJson(data: unknown): string {
	const text = JSON.stringify(data, (_key, value: unknown) => {
		if (typeof value !== 'bigint') return value;
		return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
	});
	return text.replaceAll(
		/[\u007F-\u009F\u2028-\u202E\u2066-\u2069]/g,
		each => `\\u${each.codePointAt(0)!.toString(16).padStart(4, '0')}`,
	);
}

/** An outcome as `--json` and the web API give it. */
export function outcomeToJson(outcome: Outcome): string {
	const {command, ok} = outcome;
	if (!outcome.ok) return toJson({command, ok, error: outcome.error});
	const {result, remarks} = outcome;
	return toJson({command, ok, result, ...(remarks.length > 0 && {remarks})});
}
