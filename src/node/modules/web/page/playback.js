// The pause button and the slider of the recording that is shown. The player itself is on the recording's node.
import {describeDuration} from './amounts.js';
import {byId, setText} from './dom.js';
import {run} from './network.js';

const [button, slider] = [byId('pause'), byId('position')];
let target;
let isPaused = false;
let isDragging = false;
/** An answer to an older request is not shown. */
let requests = 0;

async function ask(...words) {
	const request = ++requests;
	const state = await run(target.node, words[0], target.name, ...words.slice(1)).catch(error => error);
	if (request !== requests) return;
	if (state instanceof Error) return setText(byId('times'), state.message);
	({isPaused} = state);
	setText(button, isPaused ? 'Play' : 'Pause');
	setText(byId('times'), `${describeDuration(state.positionMs)} / ${describeDuration(state.durationMs)}`);
	if (!isDragging) Object.assign(slider, {max: state.durationMs, value: state.positionMs});
}

button.onclick = () => ask(isPaused ? 'play-recording' : 'pause-recording');
slider.oninput = () => (isDragging = true);
slider.onchange = () => {
	isDragging = false;
	void ask('seek-recording', slider.value / 1000);
};

setInterval(() => target && !document.hidden && ask('seek-recording'), 1000);

export function showPlayback(node, name) {
	byId('playback').hidden = !name;
	if (name && node === target?.node && name === target.name) return;
	target = name ? {node, name} : undefined;
	if (target) void ask('seek-recording');
}
