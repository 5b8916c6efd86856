import {version} from '../../../base/version.js';
import {Refusal, send, type Exchange} from './exchange.js';
import {isPageFile, servePageFile} from './page-files.js';
import {actionOf} from './pictures/query.js';
import {serveSnapshot} from './pictures/snapshot.js';
import {servePictures, serveStream} from './pictures/stream.js';
import type {WebContext} from './web-context.js';

type Route = {method: 'GET' | 'POST'; serve: (exchange: Exchange, web: WebContext) => Promise<void> | void};

const get = (serve: Route['serve']): Route => ({method: 'GET', serve});

function serveHealth({response}: Exchange, {node}: WebContext): void {
	const health = {ok: true, name: node.config['node.name'], version, uptimeSeconds: Math.floor(process.uptime())};
	send(response, 200, 'application/json', `${JSON.stringify(health)}\n`);
}

/** Every route but the page's files. Those that need the controller or prom-client load on first use. */
const routes = new Map<string, Route>([
	['/stream', get(serveStream)],
	['/snapshot', get(serveSnapshot)],
	['/api', {method: 'POST', serve: async (...given) => (await import('./api.js')).serveCommand(...given)}],
	['/api/events', get(async (...given) => (await import('./events.js')).serveEvents(...given))],
	['/api/pictures', get(servePictures)],
	['/metrics', get(async (...given) => (await import('./metrics.js')).serveMetrics(...given))],
	['/health', get(serveHealth)],
]);

/** Whether refusals at this path are JSON. */
export const isApiPath = (path: string): boolean => /^\/api(\/|$)/.test(path);

function findRoute({path, query}: Exchange): Route | undefined {
	const action = actionOf(query);
	const plainPath = path.replace(/\/$/, '');
	// Printer front ends ask for /webcam/?action=stream, and not every proxy takes the prefix off.
	if (action && (plainPath === '' || plainPath === '/webcam')) return routes.get(`/${action.name}`);
	return routes.get(plainPath) ?? (isPageFile(path) ? get(servePageFile) : undefined);
}

/** Serves a request that was let in. Throws if it cannot be. */
export async function route(exchange: Exchange, web: WebContext): Promise<void> {
	const {request, response, path} = exchange;
	const found = findRoute(exchange);
	if (!found) throw new Refusal(404, `there is nothing at ${path}. There are /, ${[...routes.keys()].join(', ')}.`);
	const methods = found.method === 'GET' ? ['GET', 'HEAD'] : ['POST'];
	const headers = {Allow: methods.join(', ')};
	if (request.method === 'OPTIONS') return void response.writeHead(204, headers).end();
	if (!methods.includes(request.method!)) throw new Refusal(405, `${path} takes ${found.method}.`, headers);
	await found.serve(exchange, web);
}
