import fs from 'node:fs/promises';
import {errorCode} from '../../../base/errors.js';
import {Refusal, send, type Exchange} from './exchange.js';

const types: Record<string, string> = {
	html: 'text/html; charset=utf-8',
	css: 'text/css; charset=utf-8',
	js: 'text/javascript; charset=utf-8',
	svg: 'image/svg+xml',
};

/** Whether a path has the form of one of the page's files. No such path can lead out of their folder. */
export const isPageFile = (path: string): boolean => /^\/([a-z-]{1,40}\.(html|css|js|svg))?$/.test(path);

/** Serves the page, or a file that it loads. */
export async function servePageFile({response, path}: Exchange): Promise<void> {
	const name = path.slice(1) || 'index.html';
	try {
		const file = new URL(import.meta.resolve(`#dist/node/modules/web/page/${name}`));
		send(response, 200, types[name.split('.')[1]!]!, await fs.readFile(file));
	} catch (error) {
		throw errorCode(error) === 'ENOENT' ? new Refusal(404, `there is nothing at ${path}.`) : error;
	}
}
