import {reasonOf} from '../../base/errors.js';
import type {Frame, StreamFormat, Track} from '../../media/frame.js';
import type {Rendition} from '../../media/rendition.js';
import type {Size} from '../../media/size.js';
import type {SoundReader} from '../../media/sound/reader.js';

/** An open target that takes frames, one at a time. */
export type TargetWriter = {
	/** What the frames must be converted to. */
	rendition: Rendition;
	/** For a target that buffers: resolves once frames really leave. Without it, a finished `write` proves that. */
	delivering?: Promise<void>;
	/** Rejects when the target has failed. It is then closed and opened again. */
	write(frame: Frame, sound?: SoundReader): Promise<void>;
	close(): Promise<void>;
};

/** A target that has been checked, and can be opened again and again. */
export type Target = {
	/** Its readers cannot follow a change of size, so it stays open and later frames are scaled. */
	keepsSize?: boolean;
	/** It is opened again when sound comes, or changes its format. */
	takesSound?: boolean;
	open(format: StreamFormat & Size, lost: (reason: string) => void, sound?: Track): Promise<TargetWriter>;
};

export type TargetRequest = {
	streamId: number;
	target: string;
	options: Record<string, string>;
	/** Whether the owner or the config file named it. Others may name only devices. */
	isTrusted: boolean;
};

/** One way of writing a TARGET. */
export type TargetKind = {
	options: string[];
	matches(request: TargetRequest): boolean;
	/** Throws for a target that can never work. It opens nothing. */
	plan(request: TargetRequest): Target;
};

/** Parses an option if it is given. An error names the option. */
export function option<T>({options}: TargetRequest, name: string, parse: (text: string) => T): T | undefined {
	try {
		return options[name] === undefined ? undefined : parse(options[name]);
	} catch (error) {
		throw new Error(`${name} ${reasonOf(error)}`, {cause: error});
	}
}
