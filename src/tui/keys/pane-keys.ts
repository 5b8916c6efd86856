import {isMenu} from '../../controller/controls.js';
import {ControlType} from '../../protocol/controls.js';
import type {Axis} from '../../protocol/motors.js';
import {awaitingTrigger} from '../../protocol/recording-commands.js';
import {activate, adjust, resetControl, resetGroup, runProfileCommand, undo} from '../actions/controls.js';
import {showGraph, takeSnapshot} from '../actions/inspect.js';
import {steer} from '../actions/motors.js';
import {openNodeRow} from '../actions/navigation.js';
import {openWindow, recordingsOf, send, toggleRecording, trigger} from '../actions/routing.js';
import {chooseSound} from '../actions/sound.js';
import {stop} from '../actions/stop.js';
import type {Model} from '../model/model.js';
import {isSteerable} from '../model/steering.js';
import type {Binding, Need} from './binding.js';

const control: Need = {isMet: ({controls}) => controls.selected !== undefined};
const device: Need = {
	isMet: ({controls}) => Boolean(controls.current?.controls?.length),
	otherwise: 'Select a device that has controls first.',
};
const subject: Need = {isMet: model => model.subject !== undefined, otherwise: 'Select a camera or a stream first.'};
const liveSubject: Need = {...subject, isMet: model => model.listFocus !== 'recordings' && subject.isMet(model)};
const graph: Need = {
	isMet: ({nodes: {selected}, listFocus}) =>
		listFocus !== 'recordings' && Boolean(selected?.media ?? selected?.device?.entity),
	otherwise: 'Only a device under a media device has a graph.',
};
const motors: Need = {
	isMet: ({controls, listFocus}) =>
		['nodes', 'controls'].includes(listFocus) && isSteerable(controls.current?.controls ?? []),
	otherwise: 'Select a camera that can pan, tilt or zoom first.',
};
const changesControl = {needs: control, changes: true};
const changesDevice = {needs: device, changes: true};
const changesSubject = {needs: liveSubject, changes: true};

const steers = (axis: Axis, isFast = false): Pick<Binding, 'changes' | 'run'> => ({
	changes: true,
	run: async (model, direction) => steer(model, axis, {direction, isFast}),
});

const nextAid = {none: 'peaking', peaking: 'zebra', zebra: 'no stripes'};

/** For a key that would seem to do nothing while the preview is off. */
const inPreview =
	(run: (model: Model) => void) =>
	(model: Model): void => {
		model.isPreviewOn = true;
		run(model);
	};

function enterHint({controls}: Model): string {
	const selected = controls.selected!.control!;
	if (selected.type === ControlType.button) return 'Enter press';
	if (selected.type === ControlType.boolean) return 'Enter flip';
	return isMenu(selected) ? 'Enter pick' : 'Enter type';
}

const hasStream = ({subject: selected, streams}: Model): boolean =>
	selected !== undefined && streams.of(selected).length > 0;

/** The keys of the Nodes, Controls and Streams panes. Those for controls are pyvidctrl's. */
export const paneKeys = {
	nodes: [
		{
			keys: 'Enter',
			help: "Go to a device's controls; fold or unfold a node",
			hint: ({nodes}) => (nodes.selected?.device ? 'Enter controls' : 'Enter fold'),
			run: openNodeRow,
		},
		{keys: 'h l ← →', help: 'Fold, unfold', run: ({nodes}, way) => (way < 0 ? nodes.fold() : nodes.unfold())},
	],
	controls: [
		{
			keys: 'h l ← →',
			help: 'Down or up by 1%, and never less than a step',
			hint: '←→ adjust',
			...changesControl,
			run: (model, way) => adjust(model, {percent: way}),
		},
		{
			keys: 'H L',
			help: 'By 10%',
			...changesControl,
			run: (model, way) => adjust(model, {percent: 10 * way}),
		},
		{keys: ', .', help: 'By one step', ...changesControl, run: (model, way) => adjust(model, {steps: way})},
		{keys: '< >', help: 'By ten steps', ...changesControl, run: (model, way) => adjust(model, {steps: 10 * way})},
		{keys: '^ $', help: 'To the ends', ...changesControl, run: (model, way) => adjust(model, {percent: 100 * way})},
		{
			keys: 'Enter Space',
			help: 'Flip, press, pick from a menu, or type a value',
			hint: enterHint,
			...changesControl,
			run: activate,
		},
		{keys: 'd', help: 'Back to its default', hint: 'd default', ...changesControl, run: resetControl},
		{keys: 'D', help: 'The whole group back to its defaults', ...changesControl, run: resetGroup},
		{keys: 'z', help: 'Undo the last change to this device', hint: 'z undo', ...changesDevice, run: undo},
		{keys: '[ ]', help: 'Previous or next group', needs: control, run: ({controls}, way) => controls.moveByGroup(way)},
	],
	profiles: [
		{
			keys: 'S',
			help: "Save them as the device's profile",
			needs: device,
			run: model => runProfileCommand(model, 'save'),
		},
		{
			keys: 'R',
			help: 'Restore them from that profile',
			...changesDevice,
			run: model => runProfileCommand(model, 'load'),
		},
		{
			keys: 'X',
			help: 'Reset them to their defaults',
			...changesDevice,
			run: model => runProfileCommand(model, 'reset'),
		},
	],
	subject: [
		{
			keys: 's',
			help: 'Send a device to a node, or relay a stream',
			hint: ({focus}) => (focus === 'streams' ? 's relay' : 's send'),
			...changesSubject,
			run: send,
		},
		{
			keys: 'x',
			help: 'Stop it, with its relays, windows and recordings',
			hint: model => (hasStream(model) ? 'x stop' : ''),
			...changesSubject,
			run: stop,
		},
		{
			keys: 'w',
			help: 'Open it in a window, on a node that has a display',
			hint: 'w window',
			needs: subject,
			changes: true,
			run: openWindow,
		},
		{keys: 'r', help: 'Record it, or stop recording it', hint: 'r record', ...changesSubject, run: toggleRecording},
		{keys: 'A', help: 'Choose the sound that s, w and r start it with', ...changesSubject, run: chooseSound},
		{
			keys: 'T',
			help: 'Trigger its recordings that have when=trigger',
			hint: model => (recordingsOf(model).some(({stats}) => stats.to === awaitingTrigger) ? 'T trigger' : ''),
			...changesSubject,
			run: trigger,
		},
		{
			keys: 'c',
			help: 'Save a snapshot in the current directory',
			hint: 'c snapshot',
			needs: subject,
			run: takeSnapshot,
		},
		{
			keys: 'v',
			help: 'Preview on or off',
			hint: ({isPreviewOn}) => (isPreviewOn ? '' : 'v preview'),
			run(model) {
				model.isPreviewOn = !model.isPreviewOn;
				if (model.enlarged === 'preview') model.enlarged = undefined;
			},
		},
		{
			keys: 'f',
			help: 'Full-screen preview; the other keys still work',
			hint: ({enlarged}) => (enlarged === 'preview' ? '' : 'f full screen'),
			run(model) {
				model.enlarged = model.enlarged === 'preview' ? undefined : 'preview';
				model.isPreviewOn = true;
			},
		},
		{
			keys: 'i',
			help: 'The loupe: 1:1, 2:1, off',
			hint: ({enlarged, loupe}) => [enlarged === 'preview' ? 'i loupe' : '', 'i 2:1', 'i no loupe'][loupe.zoom]!,
			needs: subject,
			run: inPreview(({loupe}) => loupe.cycleZoom()),
		},
		{
			keys: 'p',
			help: 'Focus peaking, zebra stripes, off',
			hint: ({enlarged, loupe: {aid}}) => (aid || enlarged === 'preview' ? `p ${nextAid[aid ?? 'none']}` : ''),
			needs: subject,
			run: inPreview(({loupe}) => loupe.cycleAid()),
		},
		{keys: 't', help: "Show the device's Media Controller graph", hint: 't graph', needs: graph, run: showGraph},
		{
			keys: 'a',
			help: 'Aim it: pan, tilt and zoom by keys',
			hint: 'a aim',
			needs: motors,
			changes: true,
			run: model => (model.isSteering = true),
		},
	],
	steering: [
		{keys: 'h l ← →', help: 'Pan left, right', hint: '←→ pan', ...steers('pan')},
		{keys: 'j k ↓ ↑', help: 'Tilt down, up', hint: '↑↓ tilt', ...steers('tilt')},
		{keys: '- + _ =', help: 'Zoom out, in', hint: '-+ zoom', ...steers('zoom')},
		{keys: 'H L Shift-← Shift-→', help: 'Pan fast', hint: 'Shift fast', ...steers('pan', true)},
		{keys: 'J K Shift-↓ Shift-↑', help: 'Tilt fast', ...steers('tilt', true)},
		{keys: 'Esc a', help: 'Stop steering', hint: 'Esc done', run: model => (model.isSteering = false)},
	],
	streams: [
		{
			keys: 'Enter',
			help: 'Chart its fps and Mbps',
			hint: ({enlarged}) => (enlarged ? '' : 'Enter charts'),
			needs: subject,
			run: model => (model.enlarged = model.enlarged ? undefined : 'pane'),
		},
	],
} satisfies Record<string, Binding[]>;
