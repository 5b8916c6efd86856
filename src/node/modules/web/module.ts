import type {ModuleParts} from '../../core/module.js';
import type {WebNode} from './web-context.js';

/** HTTP: streams, snapshots, the page, the API and metrics. It is loaded only if the config asks for it. */
export const webModule = (context: WebNode): ModuleParts => ({
	start: async () => context.config['http.listen'] && (await import('./server.js')).startWebServer(context),
});
