// What `npm run test:quick` runs: as much as two cores do in a minute.
import fs from 'node:fs';
import path from 'node:path';

/** Tests in these folders are left out, but for `quickOnes`. All others are in, but for `slowOnes`. */
const slowFolders = ['kernel', 'arm', 'release', 'e2e', 'tui', 'cli'];
const quickOnes = [
	...['wire', 'limits', 'automation', 'read-only-node', 'http-rate', 'memory-limit', 'retries', 'stalled-source'],
	...['retention', 'segments', 'rtsp-source', 'output-bitrate', 'handover'],
	...['control-steps', 'key-table', 'legs', 'screen', 'repl'],
];
const slowOnes = [
	...['converter', 'jpeg-coder-sharp', 'jpeg-coder-turbojpeg', 'matroska', 'pixels'],
	...['web/pictures', 'slow-client', 'v4l2/ingest', 'rtsp/players', 'rtsp/sessions'],
];
const needsXOrBrowser = file => /'(xvfb|chromium)'/.test(fs.readFileSync(file, 'utf8'));

function isQuick(file) {
	const isAmong = names => names.some(name => file.endsWith(`/${name}.test.js`));
	const isChosen = slowFolders.includes(file.split(path.sep)[1]) ? isAmong(quickOnes) : !isAmong(slowOnes);
	return isChosen && !needsXOrBrowser(file);
}

/** The quick ones among files whose paths start with `test/`. */
export const quickTests = files => files.filter(file => file.endsWith('.test.js') && isQuick(file));
