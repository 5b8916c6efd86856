import {FINALIZER, introducer, sixelEncodeIndexed} from 'sixel/lib/SixelEncoder.js';

type Colour = [red: number, green: number, blue: number];

/** Colours are counted in six bits of each channel. Sixel itself has only 101 levels. */
const keyAt = (rgb: Uint8Array, at: number): number =>
	((rgb[at]! >> 2) << 12) | ((rgb[at + 1]! >> 2) << 6) | (rgb[at + 2]! >> 2);
const levelOf = (key: number, channel: number): number => (key >> (12 - 6 * channel)) & 63;

const counts = new Uint32Array(1 << 18);
const placeOfKey = new Uint8Array(1 << 18);

/** Colours that will share an entry of the palette. `error` is their spread along `channel`, the widest. */
type Group = {keys: number[]; mean: number[]; channel: number; error: number};

function groupOf(keys: number[]): Group {
	const [mean, errors]: [number[], number[]] = [[], []];
	for (let channel = 0; channel < 3; channel++) {
		let [total, sum, squares] = [0, 0, 0];
		for (const key of keys) {
			const level = levelOf(key, channel);
			total += counts[key]!;
			sum += counts[key]! * level;
			squares += counts[key]! * level * level;
		}

		mean.push(sum / total);
		errors.push(squares - (sum * sum) / total);
	}

	const error = Math.max(...errors);
	return {keys, mean, channel: errors.indexOf(error), error: keys.length > 1 ? error : 0};
}

/** Splits the worst group at its mean until there are enough. The package's own quantiser takes 200 ms a picture. */
function paletteOf(rgb: Uint8Array, size: number): Colour[] {
	const used: number[] = [];
	counts.fill(0);
	for (let at = 0; at < rgb.length; at += 3) if (counts[keyAt(rgb, at)]!++ === 0) used.push(keyAt(rgb, at));
	const groups = [groupOf(used)];
	while (groups.length < size) {
		const worst = groups.reduce((a, b) => (b.error > a.error ? b : a));
		if (worst.error === 0) break;
		const isLow = (key: number): boolean => levelOf(key, worst.channel) < worst.mean[worst.channel]!;
		groups[groups.indexOf(worst)] = groupOf(worst.keys.filter(isLow));
		groups.push(groupOf(worst.keys.filter(key => !isLow(key))));
	}

	for (const [place, {keys}] of groups.entries()) for (const key of keys) placeOfKey[key] = place;
	return groups.map(({mean}) => mean.map(level => Math.round((level * 255) / 63)) as Colour);
}

/** Picks a palette for a picture, and gives the function that encodes its rows from `top` to `bottom`. */
export function inSixel(rgb: Uint8Array, width: number, colours: number): (top: number, bottom: number) => string {
	const palette = paletteOf(rgb, colours);
	const indices = new Uint16Array(rgb.length / 3);
	for (let at = 0; at < indices.length; at++) indices[at] = placeOfKey[keyAt(rgb, 3 * at)]!;
	// A transparent background keeps the last band, of six rows, from painting over what is below.
	return (top, bottom) =>
		introducer(1) +
		sixelEncodeIndexed(indices.subarray(top * width, bottom * width), width, bottom - top, palette).replaceAll(
			'\n',
			'',
		) +
		FINALIZER;
}
