/** The words that start ffmpeg quietly, so that its last line on stderr is an error. */
export const quietFfmpeg = ['ffmpeg', '-hide_banner', '-nostdin', '-loglevel', 'error'];

/** Why ffmpeg ended, without the URL that it likes to repeat: that may hold a password or a stream key. */
export function explainFfmpeg(reason: string, url: string): string {
	if (reason.endsWith('it is not installed'))
		return 'ffmpeg is not installed. Install it with: sudo apt install ffmpeg';
	const path = URL.canParse(url) ? new URL(url).pathname.split('/').at(-1)! : '';
	const withoutUrl = reason.replaceAll(`${url}: `, '').replaceAll(url, 'the URL');
	return (path.length > 8 ? withoutUrl.replaceAll(path, '***') : withoutUrl).replaceAll(/ @ 0x[\da-f]+/g, '');
}
