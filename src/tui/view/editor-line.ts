import type {LineEditor} from '../model/line-editor.js';
import {cut, span, type Line} from '../text/line.js';
import {graphemesOf, widthOf} from '../text/width.js';

/** A line being typed, with its cursor. One that is too long scrolls to keep the cursor in view. */
export function editorLine({before, after}: LineEditor, width: number): Line {
	const [under = ' ', ...rest] = graphemesOf(span(after.slice(0, 2 * width)).text);
	const left = graphemesOf(span(before.slice(-2 * width)).text);
	const room = width - widthOf(under) - Math.min(rest.length, 8);
	let start = 0;
	for (let used = widthOf(left.join('')); used > room && start < left.length; start++) used -= widthOf(left[start]!);
	return cut([span(left.slice(start).join('')), span(under, {isInverse: true}), span(rest.join(''))], width);
}
