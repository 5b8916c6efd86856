import type {Model} from '../model/model.js';

/** Opens the wall at the tile of what is selected, or closes it. */
export function toggleWall(model: Model): void {
	model.enlarged = model.enlarged === 'wall' ? undefined : 'wall';
	model.isSteering = false;
	model.wall.refresh();
	model.wall.selectTileOf(model.subject);
}

/** Goes to the selected tile's controls, or to the row of a stream whose camera is not known. */
export function openTile(model: Model): void {
	const {wall, nodes, streams} = model;
	const {selected, selectedDevice} = wall;
	if (!selected) return;
	if (selectedDevice) {
		nodes.reveal(selectedDevice.session, selectedDevice.device);
	} else {
		streams.filter = '';
		streams.refresh();
		streams.select(selected.key);
	}

	model.focusOn(selectedDevice ? 'controls' : 'streams');
}
