import type {Controller} from '../../controller/controller.js';
import type {Session} from '../../controller/session.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {clamp, type Size} from '../terminal/area.js';
import {deviceLabel} from './device-label.js';
import {originOf} from './leg-labels.js';
import {deviceOf, rootOf, type Leg} from './legs.js';
import {List, matches} from './list.js';
import type {Subject} from './model.js';
import {deviceKey} from './node-tree.js';
import type {StreamList} from './stream-list.js';

/** A stream, or a camera that feeds none. */
export type Tile = {key: string; node: string; name: string; subject: Subject};

const mostAcross = 3;
/** Each tile on the screen opens a camera and takes a share of the link. */
export const mostTiles = mostAcross ** 2;
/** In cells, with the border. */
const leastTile = {width: 26, height: 10};

const cameraTile = (session: Session, device: DeviceInfo): Tile => ({
	key: deviceKey(session, device),
	node: session.name,
	name: deviceLabel(device),
	subject: {session, device},
});

function streamTile(leg: Leg): Tile {
	const {node, source} = originOf(leg);
	return {key: leg.key, node, name: source || `stream ${leg.stats.streamId}`, subject: {leg}};
}

/** Every node's cameras and streams as tiles, a page at a time. */
export class Wall extends List<Tile> {
	/** In tiles. */
	grid: Size = {width: 1, height: 1};
	/** A camera whose node is lost keeps its tile. */
	readonly #cameras = new WeakMap<Session, DeviceInfo[]>();

	constructor(
		private readonly controller: Controller,
		private readonly streams: StreamList,
	) {
		super();
	}

	get perPage(): number {
		return this.grid.width * this.grid.height;
	}

	get pageCount(): number {
		return Math.ceil(this.rows.length / this.perPage);
	}

	/** From 0. */
	get pageNumber(): number {
		return Math.floor(this.index / this.perPage);
	}

	get shown(): Tile[] {
		return this.rows.slice(this.pageNumber * this.perPage, (this.pageNumber + 1) * this.perPage);
	}

	refresh(): void {
		const unplaced = new Set(this.streams.roots);
		const tiles = this.controller.sessions.flatMap(session => {
			if (session.status === 'live') this.#cameras.set(session, session.tree.devices);
			return (this.#cameras.get(session) ?? []).flatMap(device => {
				const legs = this.streams.from(session, device).filter(leg => unplaced.delete(leg));
				// Nobody expects a look at the cameras to grab a screen, and every node has a test signal.
				const isCamera = device.kind === 'camera' || device.kind === 'source';
				return legs.length === 0 && isCamera ? [cameraTile(session, device)] : legs.map(streamTile);
			});
		});
		this.update(
			[...tiles, ...[...unplaced].map(streamTile)].filter(({node, name}) => matches(this.filter, node, name)),
		);
	}

	/** Takes the grid that gives the largest pictures while it holds as many tiles as fit. */
	fitInto(room: Size): void {
		const most = (side: keyof Size): number => clamp(Math.floor(room[side] / leastTile[side]), 1, mostAcross);
		const count = clamp(this.rows.length, 1, most('width') * most('height'));
		const grids = Array.from({length: most('width')}, (_, place) => ({
			width: place + 1,
			height: Math.ceil(count / (place + 1)),
		})).filter(({height}) => height <= most('height'));
		// A picture of 16:9 is 32 columns wide for 9 rows.
		const widthIn = ({width, height}: Size): number => Math.min(room.width / width, (room.height / height) * (32 / 9));
		this.grid = grids.reduce((best, grid) => (widthIn(grid) > widthIn(best) ? grid : best));
	}

	/** Selects the tile of a device or a stream, if there is one. */
	selectTileOf(subject: Subject | undefined): void {
		const [leg] = subject ? this.streams.of(subject) : [];
		this.select(
			leg ? rootOf(leg).key : subject && 'device' in subject ? deviceKey(subject.session, subject.device) : '',
		);
	}

	/** The device whose controls act on the selected tile. */
	get selectedDevice(): {session: Session; device: DeviceInfo} | undefined {
		const subject = this.selected?.subject;
		return subject && ('leg' in subject ? deviceOf(subject.leg) : subject);
	}

	/** Goes up or down, and stays put where there is no row of tiles to go to. */
	moveByRows(count: number): void {
		const row = Math.floor(this.index / this.grid.width) + count;
		if (row >= 0 && row * this.grid.width < this.rows.length) this.move(count * this.grid.width);
	}

	override page(count: number): void {
		const wanted = this.pageNumber + count;
		if (wanted >= 0 && wanted < this.pageCount) this.move(count * this.perPage);
	}
}
