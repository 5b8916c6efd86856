import {createHash} from 'node:crypto';

/** Dice that roll the same way for the same seed. */
export function seededRandom(seed) {
	let rolls = 0;
	const below = limit => createHash('md5').update(`${seed} ${rolls++}`).digest().readUInt32LE() % limit;
	return {below, pick: items => items[below(items.length)]};
}
