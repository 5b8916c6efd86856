import {integer, size, toggle, type Setting} from './setting.js';

const u32Max = 0xffff_ffff;
const mebibyte = 2 ** 20;

/** A size that is of no use below a mebibyte, where its unit has likely been forgotten. */
function diskSize(help: string): Setting<number> {
	const setting = size(0, [0, 2 ** 50], help);
	return {
		...setting,
		parse(text, directory, warn) {
			const bytes = setting.parse(text, directory);
			if (bytes > 0 && bytes < mebibyte && /^\d+$/.test(text))
				warn?.(`is only ${bytes} bytes. Did you mean ${bytes}G?`);
			return bytes;
		},
	};
}

/** The keys of the `[record]` section. */
export const recordSettings = {
	'record.segment_seconds': integer(900, [1, u32Max], 'Starts a new file after this long.'),
	'record.segment_bytes': size(2048 * mebibyte, [1024, 2 ** 40], 'Starts a new file at this size.'),
	'record.keep_hours': integer(0, [0, u32Max], 'Deletes recordings older than this. 0 keeps them.'),
	'record.keep_bytes': diskSize('Deletes the oldest recordings beyond this total. 0 keeps them.'),
	'record.keep_free_bytes': diskSize(
		'Deletes the oldest recordings to keep this much of the disk free, or else pauses.',
	),
	'record.remote_delete': toggle(false, 'Lets other machines and the HTTP API delete recordings.'),
	'record.warm_up_ms': integer(2000, [0, 600_000], 'How long a camera that has rested runs before a time-lapse frame.'),
};
