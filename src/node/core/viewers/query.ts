import {reasonOf} from '../../../base/errors.js';
import {parseInteger} from '../../../base/text/values.js';
import type {Rendition} from '../../../media/rendition.js';
import {bitrateRange, Codec} from '../../../protocol/formats.js';
import {parseAudio} from '../../../protocol/sound.js';
import {Refusal} from './refusal.js';

/** What a request wants to see. */
export type Wanted = {
	/** The word for another node. */
	node: string | undefined;
	/** A stream's id or a SOURCE. Absent, it is one of the node's cameras. */
	subject: number | string | undefined;
	/** Which camera, counted from 0, if the request says. */
	cameraNumber: number | undefined;
	rendition: Rendition;
	/** The sound to add to a SOURCE. A stream has its own. */
	audio?: string;
	/** The request says `audio=off`. */
	isMuted?: boolean;
};

/** mjpg-streamer's `action`. It reads only the start of the value, and clients append cache breakers to it. */
export function actionOf(query: URLSearchParams): {name: string; cameraNumber: number | undefined} | undefined {
	const [, name, digit] = /^(stream|snapshot)(?:_(\d)(?!\d))?/.exec(query.get('action') ?? '') ?? [];
	return name === undefined ? undefined : {name, cameraNumber: digit === undefined ? undefined : Number(digit)};
}

function soundIn(query: URLSearchParams, isStream: boolean): Pick<Wanted, 'audio' | 'isMuted'> {
	const text = query.get('audio');
	try {
		const audio = text ? parseAudio(text) : undefined;
		if (isStream && audio && audio !== 'auto')
			throw new Error('must be auto or off for a stream, which has the sound that its start-ingest gives it');
		return text ? {audio, isMuted: !audio} : {};
	} catch (error) {
		throw new Refusal(400, `audio ${reasonOf(error)}`);
	}
}

/** Reads a query for video in this codec. Parameters that it does not know are ignored, as `bitrate` is for MJPEG. */
export function parseWanted(query: URLSearchParams, codec: number = Codec.mjpeg): Wanted {
	const number = (name: string, min: number, max: number): number | undefined => {
		const text = query.get(name);
		try {
			return text ? parseInteger(text, min, max) : undefined;
		} catch (error) {
			throw new Refusal(400, `${name} ${reasonOf(error)}`);
		}
	};

	const streamId = number('stream', 0, 0xffff);
	const source = query.get('source') || undefined;
	if (streamId !== undefined && source) throw new Refusal(400, 'give source or stream, not both.');
	const node = query.get('node') || undefined;
	return {
		node: node === 'local' ? undefined : node,
		subject: streamId ?? source,
		cameraNumber: actionOf(query)?.cameraNumber,
		...(codec === Codec.h264 && soundIn(query, streamId !== undefined)),
		rendition: {
			codec,
			width: number('width', 16, 16_384) ?? 0,
			height: number('height', 16, 16_384) ?? 0,
			quality: number('quality', 1, 100) ?? 0,
			maxFps: number('fps', 1, 240) ?? 0,
			bitrate: codec === Codec.h264 ? (number('bitrate', ...bitrateRange) ?? 0) : 0,
		},
	};
}
