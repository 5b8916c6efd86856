import {Box} from 'ink';
import type {ReactNode} from 'react';
import type {List, Row} from '../model/list.js';
import {wheelOf, type MouseHandlers} from '../mouse/handlers.js';
import {inside, type Area, type Size} from '../terminal/area.js';
import {cut, gap, highlight, lineWidth, palette, span, wrap, type Line} from '../text/line.js';
import {Rows} from './rows.js';

/** What a pane shows. The title and the footer sit in its border. */
export type PaneContent = {title: Line; lines: Line[]; footer?: Line; mouse?: MouseHandlers};

type PaneProps = PaneContent & {size: Size; isFocused: boolean; isOpaque?: boolean; children?: ReactNode};

const hasBorder = ({width, height}: Size): boolean => width >= 6 && height >= 3;

/** Where a pane's lines are drawn. */
export const innerArea = (area: Area): Area => (hasBorder(area) ? inside(area) : area);

/** A box with a border. */
export function Pane({title, lines, footer = [], size, isFocused, isOpaque, children}: PaneProps): ReactNode {
	const {width, height} = size;
	if (!hasBorder(size)) return <Rows lines={lines.slice(0, height)} width={width} />;
	const padded = (line: Line): Line => (lineWidth(line) > 0 ? [gap(1), ...cut(line, width - 4), gap(1)] : []);
	const top = isFocused
		? highlight(padded(title)).map(part => span(part.text, {...part, tone: 'accent'}))
		: padded(title);
	const bottom = padded(footer);
	return (
		<Box width={width} height={height} flexShrink={0}>
			<Box
				width={width}
				flexDirection="column"
				borderStyle="round"
				borderColor={`ansi256(${isFocused ? palette.accent : palette.muted})`}
			>
				<Rows lines={lines.slice(0, height - 2)} width={width - 2} isOpaque={isOpaque} />
				{children}
			</Box>
			<Box position="absolute" marginLeft={1}>
				<Rows lines={[top]} width={lineWidth(top)} />
			</Box>
			<Box position="absolute" marginTop={height - 1} marginLeft={width - 1 - lineWidth(bottom)}>
				<Rows lines={[bottom]} width={lineWidth(bottom)} />
			</Box>
		</Box>
	);
}

/** Paragraphs for a pane that has no rows to show. */
export const advice = (width: number, ...paragraphs: string[]): Line[] =>
	paragraphs.flatMap(text => wrap(text, width - 2, 'muted').map(line => [gap(1), ...line]));

/** A list's filter and, if it scrolls, the place of its cursor. */
export function listFooter({rows, index, filter}: List<Row>, height: number): Line {
	const count = (some: Row[]): number => some.filter(({isHeading}) => !isHeading).length;
	const place = rows.length > height ? `${count(rows.slice(0, index + 1))} of ${count(rows)}` : '';
	return [span(filter && `/${filter}${place && ' '}`, 'warning'), span(place, 'muted')];
}

/** A click selects one of the rows in view, the first of which is on line `top`, and the wheel scrolls. */
export const listMouse = (list: List<Row>, shown: Row[], top = 0): MouseHandlers => ({
	press: ({y}) => void list.selectInPlace(shown[y - top]),
	wheel: wheelOf(list),
});

/** A row with the cursor's mark before it. In the pane that has the focus, the row under the cursor is a bar. */
export function withCursor(line: Line, isSelected: boolean, isFocused: boolean): Line {
	if (!isSelected) return [gap(1), ...line];
	return isFocused
		? highlight([span('▸'), ...line])
		: [span('▸', 'accent'), ...line.map(part => ({...part, isBold: true}))];
}
