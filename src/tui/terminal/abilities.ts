/** What a terminal can show. */
export type Abilities = {colours: 'none' | '256' | 'true'; hasUnicode: boolean};

/** Reads a terminal's abilities from the environment. */
export function abilitiesOf(env: NodeJS.ProcessEnv): Abilities {
	const locale = env.LC_ALL || env.LC_CTYPE || env.LANG;
	// Containers and bare SSH logins set no locale at all, and their terminals speak UTF-8.
	const hasUnicode = locale ? /utf-?8/i.test(locale) : !/^vt/.test(env.TERM ?? '');
	return {colours: coloursOf(env), hasUnicode};
}

function coloursOf({NO_COLOR, COLORTERM = '', TERM = '', LC_TERMINAL}: NodeJS.ProcessEnv): Abilities['colours'] {
	if (NO_COLOR || /^vt|-(m|mono)$/.test(TERM)) return 'none';
	// SSH passes on TERM and LC_*, but not COLORTERM.
	const isKnown = /direct|kitty|ghostty|alacritty|wezterm|foot/.test(TERM) || LC_TERMINAL === 'iTerm2';
	return isKnown || /truecolor|24bit/.test(COLORTERM) ? 'true' : '256';
}
