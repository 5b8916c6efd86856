const utf16be = text => Buffer.from(text, 'utf16le').swap16();

/** The ways in which editors save the same text. */
export const savings = {
	CRLF: text => Buffer.from(text.replaceAll('\n', '\r\n')),
	CR: text => Buffer.from(text.replaceAll('\n', '\r')),
	'a byte-order mark': text => Buffer.from(`\uFEFF${text}`),
	'UTF-16 from Notepad': text => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
	'UTF-16 with no mark': text => Buffer.from(text, 'utf16le'),
	'big-endian UTF-16': text => utf16be(`\uFEFF${text}`),
	'blank lines, indents and no last newline': text => Buffer.from(`\n\t${text.trim().replaceAll('\n', '  \n\n\t')}`),
};
