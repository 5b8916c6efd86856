import type {Config} from '../config/config.js';
import type {VideoNode} from './video-node.js';

/** Starts a part that runs beside the node, and gives the function that stops it. */
export type StartAttachment = (node: VideoNode) => Promise<() => Promise<void>>;

type Attachment = {isWanted(config: Config): boolean; load(): Promise<StartAttachment>};

/** The optional parts. Each is loaded only if the config asks for it. */
const attachments: Attachment[] = [
	{
		isWanted: config => config['http.listen'] !== undefined,
		load: async () => (await import('./modules/web/server.js')).startWebServer,
	},
	{
		isWanted: config =>
			Object.entries(config).some(
				([key, value]) => key.startsWith('hooks.') && Array.isArray(value) && value.length > 0,
			),
		load: async () => (await import('./modules/automation/hooks.js')).startHooks,
	},
	{
		isWanted: config => config['button.listen'] !== 'never' && !config['node.read_only'],
		load: async () => (await import('./modules/automation/button.js')).startButtons,
	},
	{
		isWanted: config => config['startup.command'].length > 0 && !config['node.read_only'],
		load: async () => (await import('./modules/automation/startup.js')).startStartupCommands,
	},
];

/** Starts the optional parts that are configured, and gives the function that stops them all. */
export async function startAttachments(node: VideoNode): Promise<() => Promise<void>> {
	const stops: Array<() => Promise<void>> = [];
	const stopAll = async (): Promise<void> => void (await Promise.all(stops.map(async stop => stop())));
	try {
		for (const attachment of attachments.filter(each => each.isWanted(node.config))) {
			const start = await attachment.load();
			stops.push(await start(node));
		}
	} catch (error) {
		await stopAll();
		throw error;
	}

	return stopAll;
}
