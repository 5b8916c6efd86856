import {scopeTitles, type Scope} from './binding.js';
import {keyTable} from './table.js';

const section = /(?<=<!-- keys -->\n)[^]*(?=<!-- \/keys -->)/;

/** A page of the docs, with the key reference between its two markers made anew from the key table. */
export function withKeyReference(page: string): string {
	const rows = (Object.keys(scopeTitles) as Scope[]).flatMap(scope =>
		keyTable[scope].map(({keys, help}, place) => [
			place === 0 ? scopeTitles[scope] : '',
			keys.replaceAll(/\S+/g, '`$&`'),
			help,
		]),
	);
	const table = [['where', 'keys', 'what they do'], ['---', '---', '---'], ...rows];
	const lines = table.map(cells => `| ${cells.join(' | ')} |`);
	return page.replace(section, () => ['', ...lines, '', ''].join('\n'));
}
