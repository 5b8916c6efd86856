// Control characters, and the marks that reorder or break a line.
const unprintable = /[\p{Cc}\u202A-\u202E\u2066-\u2069\u2028\u2029]/gu;

/** Text from a user, peer or device, made safe for a terminal: what would act on it is spelled out. */
export function printable(text: string): string {
	return text.replaceAll(unprintable, character => {
		const code = character.codePointAt(0)!;
		return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
	});
}
