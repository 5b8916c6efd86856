import {byId, setText} from './dom.js';
import {run} from './network.js';

const button = byId('record');

/** Shows the button that records a view's one live picture on that picture's node, or stops that recording. */
export function showRecordButton({node, device, pictures: [picture], isWall, hasRecordings}, {isReadOnly, problem}) {
	button.hidden = !picture || isWall || hasRecordings || isReadOnly || node.isPlain;
	if (button.hidden) return;
	const {source, stream} = picture.query;
	const ids = source
		? node.streams.filter(({deviceId}) => deviceId === device.id).map(({streamId}) => streamId)
		: [Number(stream)];
	const recording = node.streams.find(({kind, streamId}) => kind === 'record' && ids.includes(streamId));
	const stop = recording?.to === 'on trigger' ? '■ Stop waiting for triggers' : '■ Stop recording';
	setText(button, recording ? stop : '● Record');
	Object.assign(button, {ariaPressed: String(Boolean(recording)), title: recording?.reason || (recording?.to ?? '')});
	button.disabled = Boolean(problem);
	button.onclick = async () => {
		if (recording && !confirm(`Stop the recording on ${node.name}?`)) return;
		const words = recording ? ['stop-record', recording.streamId] : ['start-record', source ?? stream];
		await run(node.node, ...words).catch(error => alert(error.message));
	};
}
