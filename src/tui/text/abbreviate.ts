import {widthOf} from './width.js';

const minLetters = 3;

/** A name with its longest words shortened until it fits. Cut at the end, all of "White Balance ..." would look alike. */
export function abbreviate(name: string, width: number): string {
	if (widthOf(name) <= width) return name;
	const words = name.split(/[ ,]+/);
	while (words.length > 1 && widthOf(words.join(' ')) > width) {
		const longest = words.reduce((a, b) => (b.length >= a.length ? b : a));
		if (longest.length <= minLetters + 1 || !/^[ -~]+$/.test(longest)) break;
		words[words.lastIndexOf(longest)] = `${longest.slice(0, -2)}.`;
	}

	return words.join(' ');
}
