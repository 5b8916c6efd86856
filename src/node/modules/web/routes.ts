import fs from 'node:fs/promises';
import {errorCode} from '../../../base/errors.js';
import {version} from '../../../base/version.js';
import {actionOf} from '../../core/viewers/query.js';
import {Refusal} from '../../core/viewers/refusal.js';
import {send, type Exchange} from './exchange.js';
import {isControlUrl, takesActions} from './mjpg-streamer/control-url.js';
import {servePictures, serveSnapshot, serveStream} from './pictures/serve.js';
import type {WebContext} from './web-context.js';
import {parseWhepUrl} from './whep/url.js';

const types: Record<string, string> = {
	html: 'text/html; charset=utf-8',
	css: 'text/css; charset=utf-8',
	js: 'text/javascript; charset=utf-8',
	svg: 'image/svg+xml',
};

/** Whether a path has the form of one of the page's files. No such path can lead out of their folder. */
const isPageFile = (path: string): boolean => /^\/([a-z-]{1,40}\.(html|css|js|svg))?$/.test(path);

/** Serves the page, or a file that it loads. */
async function servePageFile({response, path}: Exchange): Promise<void> {
	const name = path.slice(1) || 'index.html';
	try {
		const file = new URL(import.meta.resolve(`#dist/node/modules/web/page/${name}`));
		send(response, 200, types[name.split('.')[1]!]!, await fs.readFile(file));
	} catch (error) {
		throw errorCode(error) === 'ENOENT' ? new Refusal(404, `there is nothing at ${path}.`) : error;
	}
}

type Route = {method: 'GET' | 'POST'; serve: (exchange: Exchange, web: WebContext) => Promise<void> | void};

const get = (serve: Route['serve']): Route => ({method: 'GET', serve});

function serveHealth({response}: Exchange, {node}: WebContext): void {
	const health = {ok: true, name: node.config['node.name'], version, uptimeSeconds: Math.floor(process.uptime())};
	send(response, 200, 'application/json', `${JSON.stringify(health)}\n`);
}

/** Every route but WHEP, recordings and the page's files. Those that need the controller or prom-client load on first use. */
const routes = new Map<string, Route>([
	['/stream', get(serveStream)],
	['/stream.mp4', get(async (...given) => (await import('./h264/mp4.js')).serveMp4(...given))],
	['/snapshot', get(serveSnapshot)],
	['/api', {method: 'POST', serve: async (...given) => (await import('./api.js')).serveCommand(...given)}],
	['/api/events', get(async (...given) => (await import('./events.js')).serveEvents(...given))],
	['/api/pictures', get(servePictures)],
	['/metrics', get(async (...given) => (await import('./metrics.js')).serveMetrics(...given))],
	['/health', get(serveHealth)],
	['/state', get(async (...given) => (await import('./state.js')).serveState(...given))],
]);

/** Whether refusals at this path are JSON. */
export const isApiPath = (path: string): boolean => /^\/api(\/|$)/.test(path);

function findRoute(exchange: Exchange): Route | undefined {
	if (isControlUrl(exchange))
		return get(async (...given) => (await import('./mjpg-streamer/set-control.js')).serveControl(...given));
	const {path, query} = exchange;
	if (path.startsWith('/recordings/'))
		return get(async (...given) => (await import('./recordings.js')).serveRecording(...given));
	const action = actionOf(query);
	const plainPath = path.replace(/\/$/, '');
	if (action && takesActions(path)) return routes.get(`/${action.name}`);
	return routes.get(plainPath) ?? (isPageFile(path) ? get(servePageFile) : undefined);
}

/** Serves a request that was let in. Throws if it cannot be. */
export async function route(exchange: Exchange, web: WebContext): Promise<void> {
	const {request, response, path} = exchange;
	const whepUrl = parseWhepUrl(exchange);
	if (whepUrl) return (await import('./whep/serve.js')).serveWhep(exchange, web, whepUrl);
	const found = findRoute(exchange);
	if (!found)
		throw new Refusal(
			404,
			`there is nothing at ${path}. There are /, ${[...routes.keys(), '/whep', '/recordings/NAME'].join(', ')}.`,
		);
	const methods = found.method === 'GET' ? ['GET', 'HEAD'] : ['POST'];
	const headers = {Allow: methods.join(', ')};
	if (request.method === 'OPTIONS') return void response.writeHead(204, headers).end();
	if (!methods.includes(request.method!)) throw new Refusal(405, `${path} takes ${found.method}.`, headers);
	await found.serve(exchange, web);
}
