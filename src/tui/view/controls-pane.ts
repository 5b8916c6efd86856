import {isMenu} from '../../controller/controls.js';
import {ControlFlag, ControlType, type Control} from '../../protocol/controls.js';
import {isSpeed} from '../../protocol/motors.js';
import {isPictureControl} from '../../protocol/picture-controls.js';
import {grabSlider} from '../actions/controls.js';
import {isChanged, isSlider, obstacleOf, valueText} from '../model/control-steps.js';
import type {Model} from '../model/model.js';
import {subjectTitle} from '../model/titles.js';
import {wheelOf, type Drag} from '../mouse/handlers.js';
import {clamp, type Point, type Size} from '../terminal/area.js';
import {abbreviate} from '../text/abbreviate.js';
import {slider, trackIn} from '../text/gauges.js';
import {bold, cut, fit, gap, highlight, lineWidth, span, wrap, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {detailsPane} from './details-pane.js';
import {advice, listFooter, type PaneContent} from './pane.js';

const minSliderWidth = 4;
const minValueWidth = 4;

/** The group's heading says "Picture" already. */
const labelOf = (control: Control): string =>
	isPictureControl(control) ? control.name.replace(/^Picture /, '') : control.name;

function widget(control: Control, width: number): Line {
	const {type, flags, min, max, value, problem} = control;
	const text = valueText(control, value);
	const obstacle = obstacleOf(control);
	if (problem) return [span(`unreadable: ${problem}`, 'warning')];
	if (flags & ControlFlag.readOnly)
		return [span(text), span(widthOf(text) + 11 <= width ? '  read-only' : '', 'muted')];
	if (obstacle) return [span(widthOf(`${text}  ${obstacle}`) <= width ? `${text}  ${obstacle}` : obstacle, 'muted')];
	if (type === ControlType.button) return [span('[ press ]')];
	if (type === ControlType.boolean) return [value ? span('[x]', 'accent') : span('[ ]'), span(` ${text}`)];
	if (isMenu(control)) return [span('‹ ', 'accent'), ...cut([span(text)], width - 4), span(' ›', 'accent')];
	if (type === ControlType.string) return [span(`"${text}"`)];
	if (value === undefined) return [span('write-only', 'muted')];
	const valueWidth = Math.max(minValueWidth, `${min}`.length, `${max}`.length, text.length);
	const track = width - valueWidth - 1;
	if (!isSlider(control) || typeof value !== 'bigint' || track < minSliderWidth) return [span(text)];
	return [...slider(Number(value - min) / Number(max - min || 1n), track), ...fit(span(text), valueWidth + 1, 'right')];
}

/** One control: its name, its value, and a star if that is not the default. */
export function controlLine(control: Control, nameWidth: number, width: number, isCurrent = false): Line {
	const label = span(abbreviate(labelOf(control), nameWidth), obstacleOf(control) ? 'muted' : {});
	// A menu item or a reason that would be cut may use the room that a short name leaves.
	const wanted = obstacleOf(control).length || (isMenu(control) ? widthOf(valueText(control, control.value)) + 4 : 0);
	const name = fit(label, Math.min(nameWidth, Math.max(widthOf(label.text), width - wanted - 3)));
	const rest = width - lineWidth(name) - 3;
	const mark = isChanged(control) ? bold(' *', 'warning') : gap(2);
	return [...(isCurrent ? highlight(name) : name), gap(1), ...fit(widget(control, rest), rest), mark];
}

/** The drag that a press starts on the selected control's line. A click alone changes nothing, even if it slips a row. */
export function dragAlong(model: Model, line: Line, start: Point): Drag | undefined {
	const track = trackIn(line);
	if (!track || start.x < track.x || start.x >= track.x + track.width) return undefined;
	const slide = grabSlider(model);
	let last = start.x;
	return ({x}) => {
		if (x !== last) slide((x - track.x) / (track.width - 1));
		last = x;
	};
}

/** What does not fit in the selected control's row: its whole name, why it is inactive, its item or its range. */
function describe(control: Control, nameWidth: number): string {
	const {name, min, max} = control;
	if (obstacleOf(control)) return obstacleOf(control);
	if (widthOf(labelOf(control)) > nameWidth) return name;
	if (isMenu(control)) return valueText(control, control.value);
	if (isSpeed(control)) return 'runs while ← or → is held';
	return isSlider(control) ? `${min}..${max}, default ${control.default}` : '';
}

function emptyAdvice({controls: {current, filter}}: Model): string {
	const {problem, device, controls} = current!;
	if (problem || device.problem) return problem || device.problem;
	if (!controls) return 'Asking the device…';
	return filter ? 'Nothing matches. Esc drops the filter.' : 'This device has no controls. Press 1 to pick another.';
}

/** The controls of the selected device. For any other row of the tree, what there is to say about it. */
export function controlsPane(model: Model, size: Size): PaneContent {
	const {controls, focus} = model;
	const {width, height} = size;
	if (!controls.current) return detailsPane(model, size);
	const title = [span('2 '), bold('Controls'), span(`: ${subjectTitle(model.controller, controls.current)}`)];
	const place = listFooter(controls, height);
	if (!controls.selected) return {title, lines: advice(width, emptyAdvice(model)), footer: place};

	const longest = Math.max(...controls.rows.map(({control}) => widthOf(control ? labelOf(control) : '')));
	const nameWidth = clamp(longest, 4, Math.floor(width * 0.54));
	const {problem} = controls.current.device;
	const warning = (problem ? wrap(problem, width - 2, 'warning') : [])
		.slice(0, height >> 1)
		.map(line => [gap(1), ...line]);
	const {current} = controls;
	const shown = controls.scrollInto(height - warning.length);
	const lines = shown.map(row => {
		if (!row.control) return [gap(1), bold(row.group || 'Other', 'muted')];
		const isSelected = row === controls.selected;
		const line = controlLine(row.control, nameWidth, Math.min(width - 1, 100), isSelected && focus === 'controls');
		return [span(isSelected ? '▸' : ' ', 'accent'), ...line];
	});
	const note = focus === 'controls' ? describe(controls.selected.control!, nameWidth) : '';
	const placeText = place.map(({text}) => text).join('');
	const hasRoom = widthOf(note + placeText) + 4 <= width || controls.filter !== '';
	const footer = [span(note, 'muted'), ...(hasRoom && placeText ? [gap(note ? 2 : 0), ...place] : [])];
	const press = (point: Point): Drag | undefined => {
		const row = point.y - warning.length;
		const isHit = controls.current === current && controls.selectInPlace(shown[row]);
		return isHit ? dragAlong(model, lines[row]!, point) : undefined;
	};

	return {title, lines: [...warning, ...lines], footer, mouse: {press, wheel: wheelOf(controls)}};
}
