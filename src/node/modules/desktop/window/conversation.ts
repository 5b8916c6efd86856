import type {WireFormat} from '../../../../protocol/formats.js';
import type {Settings} from './controls.js';

/** What a window says besides its picture. */
export type Captions = {
	overlay: string;
	/** Present while there is no signal: why, if that is known. */
	noSignal?: string;
};

/** What became of a frame. A window that is minimised skips it. */
export type FrameOutcome = {type: 'shown'} | {type: 'skipped'} | {type: 'unusable'; reason: string};

/** What passes between a display and its window's process. Each frame is answered before the next is sent. */
export type WindowConversation = {
	start: {title: string; settings: Settings};
	ready: true;
	order:
		| {type: 'frame'; format: WireFormat}
		| {type: 'settings'; changes: Partial<Settings>}
		| {type: 'captions'; captions: Captions};
	news: FrameOutcome | {type: 'steered'; changes: Partial<Settings>} | {type: 'closed'};
};
