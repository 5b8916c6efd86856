/** Text with the passwords in its URLs hidden, for logs and for peers. */
export function withoutSecrets(text: string): string {
	return text
		.replaceAll(/(:\/\/[^\s/:@]*:)[^\s/]*@/g, '$1***@')
		.replaceAll(/([?&](?:pass\w*|pwd|token|secret|key)=)[^\s&"']*/gi, '$1***');
}
