/** Text with the passwords in its URLs hidden, for logs and for peers. */
export function withoutSecrets(text: string): string {
	return text
		.replaceAll(/(:\/\/[^\s/:@]*:)\S*@/g, '$1***@')
		.replaceAll(/([?&](?:pass\w*|pwd|token|secret|key)=)[^\s&"']*/gi, '$1***');
}

/** Throws, without repeating the URL, if its password is not written so that it can be found and hidden. */
export function checkUrl(url: string): void {
	if (/\s/.test(url) || !URL.canParse(url)) {
		throw new Error('the URL is not valid. In a password, write a space, #, /, ? and @ as %20, %23, %2F, %3F and %40');
	}
}
