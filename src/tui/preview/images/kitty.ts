// Turns terminal-image's one-off kitty image into a picture that replaces the last, also inside tmux.
import type {ImageCodes, ImageJob} from './maker.js';

const placeholder = '\u{10EEEE}';

/** The combining marks by which kitty numbers the rows and columns of placeholders, as runs of code points. */
const markRuns =
	'305 30d-30e 310 312 33d-33f 346 34a-34c 350-352 357 35b 363-36f 483-487 592-595 597-599 59c-5a1 5a8-5a9 5ab-5ac 5af 5c4 610-617 657-65b 65d-65e 6d6-6dc';
const marks = markRuns.split(' ').flatMap(run => {
	const [first = 0, last = first] = run.split('-').map(digits => Number.parseInt(digits, 16));
	return Array.from({length: last - first + 1}, (_, offset) => String.fromCodePoint(first + offset));
});

export const mostPlaceholderRows = marks.length;

/**
 * Inside tmux, an image shows wherever its placeholder characters are. Their colour names the image. A row's first
 * names its place, and each other follows from its neighbour.
 */
const placeholderRows = ({id, cells}: ImageJob): ImageCodes['pieces'] =>
	marks.slice(0, cells.height).map((mark, row) => ({
		row,
		codes: `\x1B[38;5;${id}m${placeholder}${mark}${marks[0]}${placeholder.repeat(cells.width - 1)}\x1B[m`,
	}));

/** kitty drops an image as soon as another with its id starts to come, so a picture takes turns with two ids. */
export function inKitty(image: string, job: ImageJob, isInTmux: boolean): ImageCodes {
	const {id} = job;
	const passed = (codes: string): string =>
		isInTmux ? `\x1BPtmux;${codes.replaceAll('\x1B', '\x1B\x1B')}\x1B\\` : codes;
	const eraseOf = (erased: number): string => passed(`\x1B_Ga=d,d=I,i=${erased},q=2\x1B\\`);
	// It asks for no answer, and leaves the cursor alone.
	const chunks = image
		.replace('a=T', `a=T,i=${id},p=1,q=2,${isInTmux ? 'U' : 'C'}=1`)
		.replaceAll('_Gm=', '_Gq=2,m=')
		// eslint-disable-next-line no-control-regex
		.split(/(?=\x1B_G)/);
	return {
		pieces: [
			...chunks.map(chunk => ({row: 0, codes: passed(chunk)})),
			...(isInTmux ? placeholderRows(job) : []),
			{row: 0, codes: eraseOf(id ^ 1)},
		],
		abort: passed('\x1B_Gq=2,m=0;\x1B\\'),
		erase: eraseOf(id) + eraseOf(id ^ 1),
	};
}
