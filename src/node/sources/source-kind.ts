import type {ModeRequest, Source} from '../../media/source.js';
import type {Rights} from '../../net/access.js';
import type {VideoNode} from '../video-node.js';

/** A source that has been found, and can be opened again and again. */
export type SourceHandle = {
	/** Consumers with the same key share one capture. */
	key: string;
	/** For messages. */
	name: string;
	deviceId?: string;
	/** A camera warms up, has one mode at a time, and is followed by its id when its path changes. */
	isCamera?: boolean;
	/** Follows other programs' changes to its controls, until the function it gives is called. */
	watchControls?: () => (() => void) | undefined;
	/** Throws while the source is away. */
	create(): Source;
};

export type SourceQuery = {name: string; rights: Rights; mode?: ModeRequest};

/** One way of writing a SOURCE. */
export type SourceKind = {
	matches(name: string, node: VideoNode): boolean;
	/** Gives the reason as text if the source is not there yet. Throws if it never can be, or is not allowed. */
	find(query: SourceQuery, node: VideoNode): Promise<SourceHandle | string>;
};
