import fs from 'node:fs';
import path from 'node:path';

/** Leaves a recording and its log, last written at a time. `content` is bytes, or the size of a sparse file. */
export function leaveRecording(directory, {name = 'door', time = Date.now(), content = 0} = {}) {
	const date = new Date(time);
	const file = path.join(directory, `${name}-${date.toISOString().replaceAll(/[-:]|\.\d+/g, '')}.mkv`);
	fs.mkdirSync(path.dirname(file), {recursive: true});
	fs.writeFileSync(file.replace(/mkv$/, 'vclog'), '');
	fs.writeFileSync(file, typeof content === 'number' ? '' : content);
	if (typeof content === 'number') fs.truncateSync(file, content);
	fs.utimesSync(file, date, date);
	return file;
}
