import {didYouMean, nearest} from '../../base/text/nearest.js';

/** What other programs call these commands. */
const synonyms: Record<string, string[]> = {
	quit: ['q', 'q!', 'wq', 'x', 'bye', 'logout'],
	help: ['?', 'h', 'man', '-h', '--help'],
	'enum-devices': ['ls', 'list', 'cameras'],
	'set-control': ['set'],
	'get-control': ['get'],
	'start-record': ['record'],
	peers: ['nodes'],
};

/** What was probably meant by a line whose first word is none of `names`, to end an error with. It may be empty. */
export function commandHint([first = '', second = '']: string[], names: string[]): string {
	const word = first.toLowerCase();
	// vi and many prompts have a sign before each command.
	const bare = word.replace(/^[:/\\.]/, '');
	const meant = names.includes(bare) ? bare : Object.keys(synonyms).find(name => synonyms[name]!.includes(bare));
	if (meant) return ` Did you mean ${meant}?`;
	if (word === 'vconsole') return ' Here a command has no `vconsole` before it.';
	const joined = `${word}-${second.toLowerCase()}`;
	if (names.includes(joined)) return ` Did you mean ${joined}?`;
	// Of the commands, only help is followed by a command.
	const isNode = names.includes(second.toLowerCase()) && nearest(word, names) !== 'help';
	return isNode ? ` A node takes an @, as in: @${first.slice(0, 60)} ${second}` : didYouMean(word, names);
}
