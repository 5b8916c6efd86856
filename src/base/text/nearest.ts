import {distance} from 'fastest-levenshtein';

const sorted = (word: string): string => [...word].sort().join('');

/** The candidate that `word` is most likely a typo for, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
	const typed = word.toLowerCase().slice(0, 80);
	// Two edits turn any short word into any other.
	const mostEdits = Math.max(Math.min(2, Math.floor(typed.length / 2)), typed.length / 3);
	const cost = (candidate: string): number => {
		const known = candidate.toLowerCase();
		const edits = distance(typed, known);
		const isSwap = edits === 2 && sorted(typed) === sorted(known);
		const isPart = typed.length > 2 && known.includes(typed);
		const partCost = known.startsWith(`${typed}-`) ? 1.5 : isPart ? 2 : Infinity;
		return Math.min(isSwap ? 1 : edits <= mostEdits ? edits : Infinity, partCost);
	};

	const close = candidates.filter(candidate => cost(candidate) < Infinity);
	return close.toSorted((a, b) => cost(a) - cost(b))[0];
}

/** ` Did you mean X?` or nothing, to end an error with. */
export function didYouMean(word: string, candidates: readonly string[]): string {
	const best = nearest(word, candidates);
	return best ? ` Did you mean ${best}?` : '';
}
