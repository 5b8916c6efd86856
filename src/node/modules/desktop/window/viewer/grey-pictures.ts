// The pictures that a window makes itself: lettering and static.
import {randomFillSync} from 'node:crypto';
import type {YuvPicture} from '../../../../../media/convert/pixels/picture.js';
import type {Size} from '../../../../../media/size.js';

/** Capitals, digits and a few marks, five dots wide and seven high. Each lists its rows from the top. */
export const glyphs: Record<string, string> = {
	A: '.###. #...# #...# ##### #...# #...# #...#',
	B: '####. #...# #...# ####. #...# #...# ####.',
	C: '.###. #...# #.... #.... #.... #...# .###.',
	D: '####. #...# #...# #...# #...# #...# ####.',
	E: '##### #.... #.... ####. #.... #.... #####',
	F: '##### #.... #.... ####. #.... #.... #....',
	G: '.###. #...# #.... #..## #...# #...# .###.',
	H: '#...# #...# #...# ##### #...# #...# #...#',
	I: '.###. ..#.. ..#.. ..#.. ..#.. ..#.. .###.',
	J: '....# ....# ....# ....# ....# #...# .###.',
	K: '#...# #..#. #.#.. ##... #.#.. #..#. #...#',
	L: '#.... #.... #.... #.... #.... #.... #####',
	M: '#...# ##.## #.#.# #.#.# #...# #...# #...#',
	N: '#...# ##..# ##..# #.#.# #..## #..## #...#',
	O: '.###. #...# #...# #...# #...# #...# .###.',
	P: '####. #...# #...# ####. #.... #.... #....',
	Q: '.###. #...# #...# #...# #.#.# #..#. .##.#',
	R: '####. #...# #...# ####. #..#. #...# #...#',
	S: '.###. #...# #.... .###. ....# #...# .###.',
	T: '##### ..#.. ..#.. ..#.. ..#.. ..#.. ..#..',
	U: '#...# #...# #...# #...# #...# #...# .###.',
	V: '#...# #...# #...# #...# .#.#. .#.#. ..#..',
	W: '#...# #...# #...# #.#.# #.#.# ##.## #...#',
	X: '#...# #...# .#.#. ..#.. .#.#. #...# #...#',
	Y: '#...# #...# .#.#. ..#.. ..#.. ..#.. ..#..',
	Z: '##### ....# ...#. ..#.. .#... #.... #####',
	0: '.###. #...# #..## #.#.# ##..# #...# .###.',
	1: '..#.. .##.. ..#.. ..#.. ..#.. ..#.. .###.',
	2: '.###. #...# ....# ..##. .#... #.... #####',
	3: '.###. #...# ....# ..##. ....# #...# .###.',
	4: '...#. ..##. .#.#. #..#. ##### ...#. ...#.',
	5: '##### #.... ####. ....# ....# #...# .###.',
	6: '.###. #.... #.... ####. #...# #...# .###.',
	7: '##### ....# ...#. ...#. ..#.. ..#.. ..#..',
	8: '.###. #...# #...# .###. #...# #...# .###.',
	9: '.###. #...# #...# .#### ....# ....# .###.',
	x: '..... ..... #...# .#.#. ..#.. .#.#. #...#',
	'.': '..... ..... ..... ..... ..... ..... ..#..',
	',': '..... ..... ..... ..... ..#.. ..#.. .#...',
	':': '..... ..... ..#.. ..... ..... ..#.. .....',
	'-': '..... ..... ..... .###. ..... ..... .....',
	_: '..... ..... ..... ..... ..... ..... #####',
	'/': '....# ...#. ...#. ..#.. .#... .#... #....',
	'(': '...#. ..#.. .#... .#... .#... ..#.. ...#.',
	')': '.#... ..#.. ...#. ...#. ...#. ..#.. .#...',
	'[': '.###. .#... .#... .#... .#... .#... .###.',
	']': '.###. ...#. ...#. ...#. ...#. ...#. .###.',
	'"': '.#.#. .#.#. ..... ..... ..... ..... .....',
	"'": '..#.. ..#.. ..... ..... ..... ..... .....',
	'?': '.###. #...# ....# ..##. ..#.. ..... ..#..',
};

/** The dots that a letter takes, with the gap to the next. */
export const letterSize = {width: 6, height: 9};
const margin = 3;

function greyPicture(data: Buffer, {width, height}: Size): YuvPicture {
	const planes = [{data, width, height, stride: width, step: 1}];
	return {kind: 'yuv', width, height, range: 'full', matrix: 'bt601', planes};
}

/** Random dots, in this memory. */
export const staticPicture = (memory: Buffer, size: Size): YuvPicture => greyPicture(randomFillSync(memory), size);

/** Breaks text into lines that fit this many dots, at spaces where it can. */
export function wrap(text: string, dots: number): string[] {
	const length = Math.max(1, Math.floor((dots - 2 * margin) / letterSize.width));
	return text.match(new RegExp(`\\S.{0,${length - 1}}(?<=\\S)(?=\\s|$)|\\S{${length}}`, 'gu')) ?? [];
}

/** White capitals on a black plate. */
export function textPicture(lines: string[]): YuvPicture {
	const rows = lines.map(line => [...line.toUpperCase().replaceAll(/(?<=\d)X(?=\d)/g, 'x')]);
	const width = Math.max(...rows.map(row => row.length)) * letterSize.width - 1 + 2 * margin;
	const height = rows.length * letterSize.height - 2 + 2 * margin;
	const data = Buffer.alloc(width * height);
	for (const [row, letters] of rows.entries()) {
		for (const [column, letter] of letters.entries()) {
			const glyph = letter === ' ' ? '' : (glyphs[letter] ?? glyphs['?']!);
			const corner = (margin + row * letterSize.height) * width + margin + column * letterSize.width;
			for (const {index} of glyph.matchAll(/#/g)) {
				data[corner + Math.floor(index / letterSize.width) * width + (index % letterSize.width)] = 255;
			}
		}
	}

	return greyPicture(data, {width, height});
}
