// Runs `vconsole --demo` in a pty and saves its screen as a picture. It needs the DejaVu Sans Mono font.
//   node scripts/screenshot.js [--size 124x32] [--light] [--keys TEXT]... [--seconds 62] [FILE]
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {parseArgs} from 'node:util';
import sharp from 'sharp';
import {withCleanUp} from '../bench/rig.js';
import {startConsole} from '../test/rig/terminal.js';

const cell = {width: 9, height: 18};
const margin = 8;
const themes = {dark: {ink: '#d8dade', paper: '#16181d'}, light: {ink: '#24272e', paper: '#ffffff'}};

function paletteColour(number) {
	const level = step => (step === 0 ? 0 : 55 + 40 * step);
	const cube = [36, 6, 1].map(unit => level(Math.floor((number - 16) / unit) % 6));
	return `rgb(${number >= 232 ? Array(3).fill(8 + 10 * (number - 232)) : cube})`;
}

function coloursOf(each, {ink, paper}) {
	const colour = (isDefault, isRgb, value, usual) =>
		isDefault ? usual : isRgb ? `#${value.toString(16).padStart(6, '0')}` : paletteColour(value);
	const pair = [
		colour(each.isFgDefault(), each.isFgRGB(), each.getFgColor(), ink),
		colour(each.isBgDefault(), each.isBgRGB(), each.getBgColor(), paper),
	];
	return each.isInverse() ? pair.reverse() : pair;
}

/** Terminals draw blocks, lines and braille themselves, so that neighbours join. So does this. */
function drawGlyph(each, fill) {
	const {width, height} = cell;
	const text = each.getChars();
	const code = text.codePointAt(0);
	const rectangle = (x, y, w, h) => `<rect x="${x}" y="${y}" width="${w}" height="${h}" fill="${fill}"/>`;
	const strokes = {
		'─': 'M0 9.5h9',
		'│': 'M4.5 0v18',
		'╭': 'M9 9.5q-4.5 0-4.5 4.5v4',
		'╮': 'M0 9.5q4.5 0 4.5 4.5v4',
		'╰': 'M9 9.5q-4.5 0-4.5-4.5v-5',
		'╯': 'M0 9.5q4.5 0 4.5-4.5v-5',
	};
	if (strokes[text]) return `<path d="${strokes[text]}" fill="none" stroke="${fill}"/>`;
	if (text === '━') return rectangle(0, 8, width, 3);
	if (code > 0x2580 && code <= 0x2588) {
		const filled = Math.round(((code - 0x2580) * height) / 8);
		return rectangle(0, height - filled, width, filled);
	}

	if (code >> 8 === 0x28) {
		const dots = [0, 2, 4, 1, 3, 5, 6, 7].filter((_, bit) => code & (1 << bit));
		return dots.map(dot => rectangle(1 + (dot % 2) * 4.5, 1 + (dot >> 1) * 4.5, 2, 2)).join('');
	}

	const look = `font-weight="${each.isBold() ? 700 : 400}" opacity="${each.isDim() ? 0.6 : 1}"`;
	const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
	return text.trim() && `<text y="14" fill="${fill}" ${look}>${escaped}</text>`;
}

/** Saves what a TestTerminal shows. */
export async function savePicture({cells}, file, theme = themes.dark) {
	const layer = draw =>
		cells.flatMap((row, y) =>
			row.map((each, x) => {
				const shape = draw(each, ...coloursOf(each, theme));
				return shape && `<g transform="translate(${margin + x * cell.width} ${margin + y * cell.height})">${shape}</g>`;
			}),
		);
	const background = (each, _ink, paper) =>
		paper === theme.paper
			? ''
			: `<rect width="${cell.width * each.getWidth()}" height="${cell.height}" fill="${paper}"/>`;
	const size = `width="${cells[0].length * cell.width + 2 * margin}" height="${cells.length * cell.height + 2 * margin}"`;
	const svg = [
		`<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="DejaVu Sans Mono" font-size="15">`,
		`<rect ${size} fill="${theme.paper}"/>`,
		...layer(background),
		...layer(drawGlyph),
		'</svg>',
	];
	await sharp(Buffer.from(svg.join('')))
		.png({compressionLevel: 9})
		.toFile(file);
}

if (process.argv[1] === import.meta.filename) {
	// Spread over the minute that a sparkline covers, the keys record one stream, and then change a remote camera's controls.
	const tour = ['3r1/micro\r\x1B', '\rGl', 'h', '^gjll'];
	const {values, positionals} = parseArgs({
		allowPositionals: true,
		options: {
			size: {type: 'string', default: '124x32'},
			light: {type: 'boolean'},
			keys: {type: 'string', multiple: true, default: tour},
			seconds: {type: 'string', default: '62'},
		},
	});
	const [columns, rows] = values.size.split('x').map(Number);
	const [file = path.join(import.meta.dirname, '../docs/console.png')] = positionals;
	await withCleanUp(async t => {
		const terminal = await startConsole(t, ['--demo'], {columns, rows});
		await terminal.sees(/live[^]*live/);
		for (const text of values.keys) {
			terminal.type(text);
			await delay((Number(values.seconds) * 1000) / values.keys.length);
		}

		await savePicture(terminal, file, values.light ? themes.light : themes.dark);
	});
}
