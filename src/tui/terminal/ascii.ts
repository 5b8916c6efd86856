const standIns = new Map(
	Object.entries({
		'+': '╭╮╰╯└├',
		'-': '─·',
		'|': '│',
		'=': '━▅▆',
		O: '●',
		x: '×',
		o: '○▃▄',
		'>': '▸›→',
		'<': '‹←',
		v: '▾↓',
		'^': '↑',
		'~': '…',
		'.': '▁▂',
		'#': '▇█┃',
	}).flatMap(([plain, drawn]) => [...drawn].map(character => [character, plain] as const)),
);

/** The nearest thing to a character that a terminal without UTF-8 can show in one cell. */
export function toAscii(character: string): string {
	if (character.length === 1 && character <= '~') return character;
	if (/^[\u2800-\u28FF]/.test(character)) return '*';
	return standIns.get(character) ?? /^[ -~]/.exec(character.normalize('NFD'))?.[0] ?? '?';
}
