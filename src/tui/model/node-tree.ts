import {formatAddress} from '../../base/address.js';
import type {Controller} from '../../controller/controller.js';
import type {Session} from '../../controller/session.js';
import {camerasByReadiness, type DeviceInfo, type MediaInfo} from '../../protocol/devices.js';
import {firstSiteOf} from '../../protocol/sites.js';
import {List, matches} from './list.js';
import {sitesOf, type Site} from './sites.js';

/** A node, or a media device or device of one. A site's row has the session of its gateway. */
export type NodeRow = {
	key: string;
	session: Session;
	depth: number;
	site?: Site;
	media?: MediaInfo;
	device?: DeviceInfo;
	/** The device has gone while it was selected. */
	isGone?: boolean;
};

/** The word for a node after `@` that no other node can ever take. */
export const nodeKey = ({index}: Session): string => String(index ?? 'local');

export const deviceKey = (session: Session, {id}: DeviceInfo): string => `${nodeKey(session)} device ${id}`;
const siteKey = (name: string): string => `site ${name}`;
const mediaKey = (session: Session, path = ''): string => `${nodeKey(session)} media ${path}`;

const deviceRow = (session: Session, device: DeviceInfo): NodeRow => ({
	key: deviceKey(session, device),
	session,
	depth: device.entity ? 2 : 1,
	device,
});

/** Every node with its devices. */
export class NodeTree extends List<NodeRow> {
	readonly #folded = new Set<string>();

	constructor(private readonly controller: Controller) {
		super();
	}

	refresh(): void {
		const before = this.selected?.session;
		const near = this.controller.sessions.filter(({far}) => !far);
		this.update([
			...near.flatMap(session => this.#rowsOf(session)),
			...sitesOf(this.controller).flatMap(site => this.#rowsAt(site)),
		]);
		// Where a whole node has left the list, the cursor must not land on another's camera.
		const after = this.selected?.session;
		if (after && after !== before && !this.selected?.site) this.select(nodeKey(after));
	}

	/** Selects a node's first camera, else its test signal, else the node. */
	selectCameraOf(session: Session): void {
		const {devices} = session.tree;
		const device = camerasByReadiness(devices)[0] ?? devices.find(({kind}) => kind === 'test');
		this.refresh();
		this.select(device ? deviceKey(session, device) : nodeKey(session));
	}

	/** Selects a device, whatever hides its row. */
	reveal(session: Session, device: DeviceInfo): void {
		this.filter = '';
		if (session.far) this.#folded.delete(siteKey(firstSiteOf(session.far)));
		this.#folded.delete(nodeKey(session));
		this.#folded.delete(mediaKey(session, device.entity?.mediaPath));
		this.refresh();
		this.select(deviceKey(session, device));
	}

	/** Selects the first device that the filter names, rather than the node above it. */
	selectMatch(): void {
		this.refresh();
		this.select(this.rows.find(({device}) => device)?.key);
	}

	isFolded({key}: NodeRow): boolean {
		return !this.filter && this.#folded.has(key);
	}

	/** Hides the rows under the cursor. Where there are none to hide, it goes up a level. */
	fold(): void {
		const row = this.selected;
		if (!row) return;
		if (!row.device && !this.isFolded(row)) this.#folded.add(row.key);
		else if (row.depth > 0 || row.session.far)
			this.select(this.rows.slice(0, this.index).findLast(({depth}) => depth < row.depth)?.key);
	}

	unfold(): void {
		if (this.selected) this.#folded.delete(this.selected.key);
	}

	#rowsAt(site: Site): NodeRow[] {
		const row: NodeRow = {key: siteKey(site.name), session: site.gateway, depth: -1, site};
		const children = this.isFolded(row) ? [] : site.nodes.flatMap(session => this.#rowsOf(session));
		return children.length > 0 || matches(this.filter, site.name) ? [row, ...children] : [];
	}

	#rowsOf(session: Session): NodeRow[] {
		const node: NodeRow = {key: nodeKey(session), session, depth: 0};
		if (this.isFolded(node)) return [node];
		const names = [session.name, session.isLocal ? 'local' : formatAddress(session.address), session.status];
		const {media, devices} = session.status === 'live' ? session.tree : {media: [], devices: []};
		const rows = devices
			.filter(({name, path}) => matches(this.filter, ...names, name, path))
			.map(device => deviceRow(session, device));
		const underMedia = media.flatMap(each => {
			const row: NodeRow = {key: mediaKey(session, each.path), session, depth: 1, media: each};
			const children = rows.filter(({device}) => device?.entity?.mediaPath === each.path);
			if (this.filter && children.length === 0) return [];
			return this.isFolded(row) ? [row] : [row, ...children];
		});
		const children = [...underMedia, ...rows.filter(({device}) => !device?.entity)];

		// If the cursor slid to a neighbour, a held key would go on to change the wrong camera.
		const {selected} = this;
		if (selected?.session === session && selected.device && !devices.some(({id}) => id === selected.device?.id)) {
			const place = this.index - this.rows.findIndex(({key}) => key === node.key) - 1;
			children.splice(place, 0, {...selected, isGone: true});
		}

		return children.length > 0 || matches(this.filter, ...names) ? [node, ...children] : [];
	}
}
