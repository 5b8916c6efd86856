import {scopeTitles, type Scope} from './binding.js';
import {keyTable} from './table.js';

/** The key table in Markdown, for the docs. */
export function keyReference(): string {
	const rows = (Object.keys(scopeTitles) as Scope[]).flatMap(scope =>
		keyTable[scope].map(({keys, help}, place) => [
			place === 0 ? scopeTitles[scope] : '',
			keys.replaceAll(/\S+/g, '`$&`'),
			help,
		]),
	);
	return [['Where', 'Keys', 'What they do'], ['---', '---', '---'], ...rows]
		.map(cells => `| ${cells.join(' | ')} |`)
		.join('\n');
}
