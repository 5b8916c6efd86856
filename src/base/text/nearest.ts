import {distance} from 'fastest-levenshtein';

/** The candidate that `word` is most likely a typo for, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
	const typed = word.toLowerCase().slice(0, 80);
	const cost = (candidate: string): number => {
		const known = candidate.toLowerCase();
		return Math.min(distance(typed, known), typed.length > 2 && known.includes(typed) ? 2 : Infinity);
	};

	const best = candidates.toSorted((a, b) => cost(a) - cost(b))[0];
	return best !== undefined && cost(best) <= Math.max(2, typed.length / 3) ? best : undefined;
}

/** ` Did you mean X?` or nothing, to end an error with. */
export function didYouMean(word: string, candidates: readonly string[]): string {
	const best = nearest(word, candidates);
	return best ? ` Did you mean ${best}?` : '';
}
