import {reasonOf} from '../../../../base/errors.js';
import type {ResolvedSource} from '../../../../media/source.js';
import {RequestError, Status} from '../../../../protocol/status.js';
import {fpsOf} from '../../../../protocol/formats.js';
import type {ModuleParts, NodeContext} from '../../../core/module.js';
import type {SourceQuery} from '../../../core/provider.js';
import {locate, parseTarget, screenPrefix} from './region.js';
import {Screens} from './screens.js';

const defaultRate = {fpsN: 30, fpsD: 1};
const maxFps = 240;

/** `screen:MONITOR` and `screen:X,Y,WxH`. Each region and rate gets a grab of its own. */
export function screenModule({config}: Pick<NodeContext, 'config'>): ModuleParts {
	const screens = new Screens(config);
	return {
		provider: Object.assign(screens, {resolve: async (query: SourceQuery) => resolveScreen(query, screens)}),
		handlers: {enumMonitors: async () => ({monitors: await screens.monitors(0)})},
	};
}

async function resolveScreen(
	{name: source, rights, mode}: SourceQuery,
	screens: Screens,
): Promise<ResolvedSource | string | undefined> {
	if (!source.toLowerCase().startsWith(screenPrefix)) return undefined;
	if (!screens.isOfferedTo(rights)) {
		throw new RequestError(
			Status.locked,
			'this node does not share its screen with other machines. Set display.share_screen in its config.',
		);
	}

	const target = parseTarget(source);
	const region = await screens
		.monitors()
		.then(monitors => locate(target, monitors))
		.catch(reasonOf);
	if (typeof region === 'string') return region;

	const {ScreenSource} = await import('./screen-source.js');
	const {fpsN = 0, fpsD = 1} = mode ?? {};
	const rate = fpsN > 0 && fpsOf({fpsN, fpsD}) <= maxFps ? {fpsN, fpsD: fpsD || 1} : defaultRate;
	const name = `${screenPrefix}${region.name}`;
	const isMonitor = typeof target === 'string';
	const adHoc = {id: name, name: `Screen ${region.name}`, isPrivate: !screens.isOfferedTo('peer')};
	const identity = {key: `${name} ${rate.fpsN}/${rate.fpsD}`, name, ...(isMonitor ? {deviceId: name} : {adHoc})};
	return Object.assign(new ScreenSource(screens, isMonitor ? region.name : target, rate), identity);
}
