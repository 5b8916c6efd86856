import type {BackOff} from '../base/back-off.js';
import type {Frame, Track} from './frame.js';
import type {TellSound} from './sound/news.js';
import type {StreamStatus} from './status.js';

/** The mode that a consumer would like. 0 means "choose". */
export type ModeRequest = {
	codec: number;
	width: number;
	height: number;
	fpsN: number;
	fpsD: number;
	/** A camera's pixel format, as V4L2 names it. */
	fourcc?: string;
	/** With no `codec`: the source's own H.264 if it has that, and else what it would choose anyway. */
	prefersH264?: boolean;
};

export const anyMode: ModeRequest = {codec: 0, width: 0, height: 0, fpsN: 0, fpsD: 1};

/** Where a running source delivers. */
export type SourceListener = {
	frame: (frame: Frame) => void;
	/** A frame was unusable. The reason is shown when no good ones come. */
	drop: (reason: string) => void;
	/** No frames are coming for now, though nothing is broken. The source is not restarted for this silence. */
	idle?: (reason: string) => void;
	/** The source can deliver no more. It is then stopped, closed and opened again. */
	lost: (reason: string) => void;
	/** Present only if the source's sound is wanted. It should hear of the track before the first picture comes. */
	sound?: TellSound;
};

/**
 * Something that gives frames. The calls come one at a time, in the order open, (start, stop)..., close. A call that
 * fails throws an error for the operator and undoes its own work; `stop` and `close` never fail. It never retries.
 */
export type Source = {
	/** The shortest silence that counts as a stall, for a source that needs longer than a camera does. */
	readonly patienceMs?: number;
	/** A restart would only cut off its sender, which may never call again. So a stall is reported, and no more. */
	readonly waitsForSender?: boolean;
	/** How long its first frames may be dark or off colour. */
	readonly warmUpMs?: number;
	/** It runs in one mode at a time, so it is opened again when another mode is wanted. */
	readonly hasOneMode?: boolean;
	/** Its sender has called in, and a restart would cut that off. So sound is had only if it is wanted at the start. */
	readonly isListener?: boolean;
	/** It can give sound: its `own` track, or as another node can, `any` that `audio=` names. */
	readonly sound?: 'own' | 'any';
	/** Picks the mode nearest to the request. The node converts frames that come in another codec than was asked. */
	open(request: ModeRequest): Promise<Track[]>;
	start(listener: SourceListener): Promise<void>;
	stop(): Promise<void>;
	close(): Promise<void>;
	/** Hears of the first frame after a start, and of the stop that follows. */
	turned?(state: 'on' | 'off'): void;
};

/** A source that a name was resolved to. It can be opened again after it has been closed. */
export type ResolvedSource = Source & {
	/** For messages. */
	readonly name: string;
	/** Readers of sources with the same key share one stream. */
	readonly key: string;
	/** Keys that the same source may have had before. */
	readonly aliases?: readonly string[];
	readonly deviceId?: string;
	/** For a source that is a device only while it is in use. Other machines do not see a private one. */
	readonly adHoc?: {id: string; name: string; isPrivate?: boolean};
	/** Its frames come in the rendition that it was resolved for, and need no conversion here. */
	readonly isConverted?: boolean;
	/** The codec for a subscriber that names none, where that is not simply the source's own. */
	readonly usualCodec?: number;
	/** Set for a camera, which tasks follow by this id wherever it is plugged in. */
	readonly cameraId?: string;
	/** What a source of sound starts its status with, so that a file can have a track for a microphone that is away. */
	readonly announced?: Pick<StreamStatus, 'tracks' | 'isPrivate'>;
	/** Outlasts the source's streams, so that a viewer who comes and goes cannot hurry the next try. */
	readonly backOff?: BackOff;
};
