import {startTicker} from '../../../base/ticker.js';
import {Frame, videoTrack, type StreamFormat} from '../../../media/frame.js';
import {anyMode, type ModeRequest, type ResolvedSource} from '../../../media/source.js';
import {patternNames, type PatternName} from '../../../protocol/devices.js';
import {fpsOf, Codec, frameIntervalMs, Origin, PixelFormat} from '../../../protocol/formats.js';
import {invalid} from '../../../protocol/status.js';
import type {ModuleParts} from '../../core/module.js';
import {TestSignal, testSizeRange} from './device.js';
import {Painter} from './painter.js';

const maxFps = 1000;

/** `test:PATTERN`. Nothing is scarce here, so each pattern and mode gets a stream of its own. */
export function testSignalModule(): ModuleParts {
	const device = new TestSignal();
	return {
		provider: {
			start: async events => void (device.events = events),
			list: () => [device],
			async resolve({name, mode}) {
				if (!/^test(:|$)/i.test(name)) return undefined;
				const pattern = patternNames.find(each => each === (name.slice('test:'.length).toLowerCase() || 'bars'));
				if (!pattern)
					throw invalid(
						`${name} is not a test pattern. There are ${patternNames.map(each => `test:${each}`).join(', ')}.`,
					);
				return createSource(device, pattern, formatFor(mode ?? anyMode));
			},
		},
	};
}

function formatFor({width, height, fpsN, fpsD}: ModeRequest): StreamFormat {
	const {minWidth, minHeight, maxWidth, maxHeight} = testSizeRange;
	const hasSize = width >= minWidth && width <= maxWidth && height >= minHeight && height <= maxHeight;
	const size = hasSize ? {width: width & ~1, height: height & ~1} : {width: 1280, height: 720};
	const rate = fpsN > 0 && fpsOf({fpsN, fpsD}) <= maxFps ? {fpsN, fpsD: fpsD || 1} : {fpsN: 30, fpsD: 1};
	return {codec: Codec.raw, pixelFormat: PixelFormat.yuv420, origin: Origin.software, ...size, ...rate};
}

function createSource(device: TestSignal, named: PatternName, format: StreamFormat): ResolvedSource {
	const track = videoTrack(format);
	let stopTicker: (() => void) | undefined;
	return {
		key: `test:${named} ${format.width}x${format.height} ${format.fpsN}/${format.fpsD}`,
		name: `test:${named}`,
		deviceId: device.info.id,
		open: async () => [track],
		async start(listener) {
			const painter = new Painter(format.width, format.height);
			const {patternWrites} = device;
			const startedAt = performance.now();
			let number = 0;
			stopTicker = startTicker(frameIntervalMs(format), () => {
				const {values} = device.controls;
				// test:bars is the device itself, so it always shows what the control says.
				const followsControl = named === 'bars' || device.patternWrites !== patternWrites;
				const pattern = followsControl ? patternNames[values.pattern]! : named;
				const now = performance.now();
				const picture = painter.paint({...values, pattern}, number++, (now - startedAt) / 1000);
				listener.frame(new Frame(picture, track, {pts: now, isBorrowed: true}));
			});
		},
		stop: async () => stopTicker?.(),
		async close() {},
	};
}
