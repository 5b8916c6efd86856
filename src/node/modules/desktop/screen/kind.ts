import {reasonOf} from '../../../../base/errors.js';
import {RequestError, Status} from '../../../../protocol/status.js';
import type {SourceKind} from '../../../sources/source-kind.js';
import {locate, parseTarget, screenPrefix} from './region.js';

const defaultRate = {fpsN: 30, fpsD: 1};
const maxFps = 240;

/** `screen:MONITOR` and `screen:X,Y,WxH`. Each region and rate gets a grab of its own. */
export const screenSources: SourceKind = {
	matches: name => name.toLowerCase().startsWith(screenPrefix),

	async find({name: source, rights, mode}, {screens}) {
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
		const rate = fpsN > 0 && fpsN / (fpsD || 1) <= maxFps ? {fpsN, fpsD: fpsD || 1} : defaultRate;
		const name = `${screenPrefix}${region.name}`;
		const isMonitor = typeof target === 'string';
		return {
			key: `${name} ${rate.fpsN}/${rate.fpsD}`,
			name,
			deviceId: isMonitor ? name : undefined,
			create: () => new ScreenSource(screens, isMonitor ? region.name : target, rate),
		};
	},
};
