import {isDeepStrictEqual} from 'node:util';
import {reasonOf} from '../../base/errors.js';
import type {Session} from '../../controller/session.js';
import type {ReplyOf} from '../../protocol/commands.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {playbackPrefix, recordingLimits, type DetailedRecording} from '../../protocol/recording-commands.js';
import {clamp} from '../terminal/area.js';

type Listing = ReplyOf<'findRecordings'> & {skip: number; filter: string};

/** How many rows are fetched beyond those in view, on each side. */
const spareRows = 20;

/** A recording as a source, which the preview and windows take as they take any device. */
export const playerOf = ({path, camera}: DetailedRecording): DeviceInfo => ({
	...{id: playbackPrefix + path, path: playbackPrefix + path, name: camera},
	...{kind: 'source', driver: '', caps: 0, problem: ''},
});

/** One node's recordings, newest first. There may be tens of thousands, so it holds only the rows around the view. */
export class RecordingList {
	filter = '';
	index = 0;
	/** The first row in view. */
	top = 0;
	problem = '';
	/** Nothing until the node has answered. */
	listing: Listing | undefined;
	/** Where the selected recording's player is. */
	playback: (ReplyOf<'steerPlayback'> & {name: string}) | undefined;
	/** The fetches that a key has started, by node and name. */
	readonly fetches = new Map<string, AbortController>();
	#height = 1;
	/** A file that has just gone leaves a listing short of this. */
	#askedUpTo = 0;
	#isStale = false;
	#isLoading = false;
	#isAsking = false;

	constructor(
		public session: Session,
		private readonly changed: () => void,
	) {}

	get total(): number {
		return this.listing?.total ?? 0;
	}

	get selected(): DetailedRecording | undefined {
		return this.#at(this.index);
	}

	open(session: Session): void {
		if (session !== this.session) Object.assign(this, {session, index: 0, listing: undefined, problem: ''});
		this.reload();
	}

	move(count: number): void {
		this.index = clamp(this.index + count, 0, this.total - 1);
	}

	page(count: number): void {
		this.move(count * Math.max(1, this.#height - 1));
	}

	/** The view always follows the cursor. */
	unpin(): void {}

	/** Scrolls so that the cursor is in view, and gives the rows that are. Those that have yet to come are missing. */
	scrollInto(height: number): Array<DetailedRecording | undefined> {
		this.#height = height;
		this.top = clamp(clamp(this.top, this.index - height + 1, this.index), 0, this.total - height);
		const {listing} = this;
		const count = clamp(this.total - this.top, 0, height);
		const isCovered =
			listing?.filter === this.filter && listing.skip <= this.top && this.top + count <= this.#askedUpTo;
		if (!isCovered && !this.problem && !this.#isLoading) this.reload();
		return Array.from({length: count}, (_, row) => this.#at(this.top + row));
	}

	reload(): void {
		this.#isStale = true;
		if (!this.#isLoading) void this.#loadLatest();
	}

	/** Asks again for the rows, and for the player's place. */
	async poll(): Promise<void> {
		const name = this.selected?.path;
		this.reload();
		if (name === undefined || this.#isAsking) return;
		this.#isAsking = true;
		const {playback: before} = this;
		const state = await this.session.request('steerPlayback', {name}).catch(() => undefined);
		this.#isAsking = false;
		// A key has been pressed meanwhile.
		if (before !== this.playback || isDeepStrictEqual(before, state && {...state, name})) return;
		this.playback = state && {...state, name};
		this.changed();
	}

	#at(index: number): DetailedRecording | undefined {
		return this.listing?.recordings[index - this.listing.skip];
	}

	async #loadLatest(): Promise<void> {
		this.#isLoading = true;
		const before = [this.listing, this.problem];
		while (this.#isStale) {
			this.#isStale = false;
			await this.#load();
		}

		this.#isLoading = false;
		if (!isDeepStrictEqual(before, [this.listing, this.problem]) || (this.total > 0 && !this.selected)) this.changed();
	}

	async #load(): Promise<void> {
		const {session, filter} = this;
		const isNewFilter = filter !== this.listing?.filter;
		const skip = isNewFilter ? 0 : Math.max(0, Math.min(this.top, this.index) - spareRows);
		const count = Math.min(this.#height + 2 * spareRows, recordingLimits.listed);
		const found = await session.request('findRecordings', {filter, skip, count}).catch(reasonOf);
		if (session !== this.session) return;
		this.problem = typeof found === 'string' ? found : '';
		if (typeof found === 'string') return void (this.listing = undefined);
		// The cursor stays on its recording while new ones come in above.
		const place = found.recordings.findIndex(({path}) => path === this.selected?.path);
		this.listing = {...found, skip, filter};
		this.#askedUpTo = skip + count;
		this.index = isNewFilter ? 0 : place >= 0 ? skip + place : clamp(this.index, 0, found.total - 1);
	}
}
