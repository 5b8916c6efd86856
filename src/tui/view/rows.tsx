import {Box, Text, Transform} from 'ink';
import type {ReactNode} from 'react';
import {cut, fit, toAnsi, type Line} from '../text/line.js';

type RowsProps = {
	lines: Line[];
	width: number;
	/** Paints the whole width, over whatever lies beneath. */
	isOpaque?: boolean;
};

/** Lines of text. Ink caches every string that it measures for ever, so it is given only a constant to measure. */
export function Rows({lines, width, isOpaque}: RowsProps): ReactNode {
	if (lines.length === 0 || width < 1) return null;
	return (
		<Box width={width} height={lines.length} flexShrink={0}>
			<Transform transform={(_placeholder, row) => toAnsi((isOpaque ? fit : cut)(lines[row] ?? [], width))}>
				<Text>{lines.map(() => '.').join('\n')}</Text>
			</Transform>
		</Box>
	);
}
