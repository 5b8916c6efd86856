import {reasonOf} from '../../base/errors.js';
import {topologyLines} from '../../controller/commands/media.js';
import type {Session} from '../../controller/session.js';
import type {NodeRow} from './node-tree.js';

/** A media device's entities, pads and links as text, or else why they cannot be had. */
export async function graphLines(session: Session, mediaPath: string): Promise<string[]> {
	try {
		return topologyLines((await session.request('getTopology', {mediaPath})).topology);
	} catch (error) {
		return [`The graph cannot be shown: ${reasonOf(error)}`];
	}
}

/** The graph of the media device under the cursor. */
export class Graph {
	lines: string[] = [];
	#row: NodeRow | undefined;
	#isLoading = false;

	constructor(private readonly changed: () => void) {}

	follow(row: NodeRow | undefined): void {
		if (row?.key === this.#row?.key) return;
		this.#row = row;
		this.lines = [];
		void this.poll();
	}

	/** Asks again, since no node announces a change of links or formats. */
	async poll(): Promise<void> {
		const row = this.#row;
		if (!row?.media || this.#isLoading) return;
		this.#isLoading = true;
		const lines = await graphLines(row.session, row.media.path);
		this.#isLoading = false;
		if (row !== this.#row) return this.poll();
		if (lines.join() === this.lines.join()) return;
		this.lines = lines;
		this.changed();
	}
}
