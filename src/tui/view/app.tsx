import {Box, Spacer} from 'ink';
import type {ReactNode} from 'react';
import type {Model} from '../model/model.js';
import type {Size} from '../terminal/area.js';
import {headerLine, hintLine} from './bars.js';
import {DialogBox, type PlacedDialog} from './dialog-box.js';
import {Pane} from './pane.js';
import type {PlacedPart} from './parts.js';
import {Rows} from './rows.js';

/** All that one drawing of the screen needs. */
export type Scene = {model: Model; size: Size; bands: PlacedPart[][]; dialog: PlacedDialog | undefined};

function PartBox({part, area, content, isFocused}: PlacedPart): ReactNode {
	if (part === 'current') return <Rows lines={content.lines} width={area.width} />;
	return <Pane {...content} size={area} isFocused={isFocused} />;
}

/** The whole screen. */
export function App({model, size: {width, height}, bands, dialog}: Scene): ReactNode {
	return (
		<Box width={width} height={height} flexDirection="column">
			{height > 1 && <Rows lines={[headerLine(model, width)]} width={width} />}
			{bands.map(band => (
				<Box key={`${band[0]!.part} ${band[0]!.place}`} height={band[0]!.area.height} flexShrink={0}>
					{band.map(placed => (
						<PartBox key={`${placed.part} ${placed.place}`} {...placed} />
					))}
				</Box>
			))}
			<Spacer />
			<Rows lines={[hintLine(model, width)]} width={width} />
			{dialog && <DialogBox {...dialog} />}
		</Box>
	);
}
