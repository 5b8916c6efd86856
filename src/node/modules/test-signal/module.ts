import {startTicker} from '../../../base/ticker.js';
import {Frame, type StreamFormat} from '../../../media/frame.js';
import {anyMode, type ModeRequest, type Source} from '../../../media/source.js';
import {Codec, Origin, PixelFormat} from '../../../protocol/formats.js';
import {invalid} from '../../../protocol/status.js';
import type {SourceKind} from '../../sources/source-kind.js';
import {patternNames, testSizeRange, type PatternName, type TestSignal} from './device.js';
import {Painter} from './painter.js';

const maxFps = 1000;

/** `test:PATTERN`. Nothing is scarce here, so each pattern and mode gets a capture of its own. */
export const testSources: SourceKind = {
	matches: name => /^test(:|$)/i.test(name),

	async find({name, mode}, {testSignal}) {
		const pattern = patternNames.find(each => each === (name.slice('test:'.length).toLowerCase() || 'bars'));
		if (!pattern)
			throw invalid(`${name} is not a test pattern. There are ${patternNames.map(each => `test:${each}`).join(', ')}.`);
		const format = formatFor(mode ?? anyMode);
		return {
			key: `test:${pattern} ${format.width}x${format.height} ${format.fpsN}/${format.fpsD}`,
			name: `test:${pattern}`,
			deviceId: testSignal.info.id,
			create: () => createSource(testSignal, pattern, format),
		};
	},
};

function formatFor({width, height, fpsN, fpsD}: ModeRequest): StreamFormat {
	const {minWidth, minHeight, maxWidth, maxHeight} = testSizeRange;
	const hasSize = width >= minWidth && width <= maxWidth && height >= minHeight && height <= maxHeight;
	const size = hasSize ? {width: width & ~1, height: height & ~1} : {width: 1280, height: 720};
	const rate = fpsN > 0 && fpsN / (fpsD || 1) <= maxFps ? {fpsN, fpsD: fpsD || 1} : {fpsN: 30, fpsD: 1};
	return {codec: Codec.raw, pixelFormat: PixelFormat.yuv420, origin: Origin.software, ...size, ...rate};
}

function createSource(device: TestSignal, named: PatternName, format: StreamFormat): Source {
	let stopTicker: (() => void) | undefined;
	return {
		open: async () => format,
		async start(listener) {
			const painter = new Painter(format.width, format.height);
			const {patternWrites} = device;
			const startedAt = performance.now();
			let number = 0;
			stopTicker = startTicker((1000 * format.fpsD) / format.fpsN, () => {
				const {values} = device.controls;
				// test:bars is the device itself, so it always shows what the control says.
				const followsControl = named === 'bars' || device.patternWrites !== patternWrites;
				const pattern = followsControl ? patternNames[values.pattern]! : named;
				const now = performance.now();
				const picture = painter.paint({...values, pattern}, number++, (now - startedAt) / 1000);
				listener.frame(new Frame(picture, format, now, true));
			});
		},
		stop: async () => stopTicker?.(),
		async close() {},
	};
}
