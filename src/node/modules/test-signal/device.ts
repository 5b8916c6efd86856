import type {Control, ControlOutcome, ControlWrite} from '../../../protocol/controls.js';
import {DeviceCap, type CaptureMode} from '../../../protocol/devices.js';
import {Codec} from '../../../protocol/formats.js';
import type {Device, DeviceEvents} from '../../core/provider.js';
import {SoftControls} from '../../core/soft-controls.js';

export const testSizeRange = {
	minWidth: 16,
	minHeight: 16,
	maxWidth: 4096,
	maxHeight: 2304,
	stepWidth: 2,
	stepHeight: 2,
};

const level = {group: 'User', min: 0, max: 255, default: 128};

// The ids are V4L2's.
export const patternControlId = 0x009f_0903;
const declarations = {
	brightness: {id: 0x0098_0900, name: 'Brightness', ...level},
	contrast: {id: 0x0098_0901, name: 'Contrast', ...level},
	saturation: {id: 0x0098_0902, name: 'Saturation', ...level},
	pattern: {
		id: patternControlId,
		name: 'Test Pattern',
		group: 'Image Processing',
		menu: ['Bars', 'Ramp', 'Grid', 'Ball', 'Noise'],
		default: 0,
	},
};

/** The test signal, which every node has. */
export class TestSignal implements Device {
	readonly info = {
		id: 'test',
		kind: 'test',
		path: 'test:bars',
		name: 'Test signal',
		driver: 'vconsole',
		caps: DeviceCap['video-capture'] | DeviceCap.streaming,
		problem: '',
	} as const;

	/** Counts writes of Test Pattern, which override the pattern that a running source was started with. */
	patternWrites = 0;
	readonly controls = new SoftControls(declarations, changes => {
		if (changes.some(({id}) => id === declarations.pattern.id)) this.patternWrites++;
		this.events?.controlsChanged(this.info.id, changes);
	});

	events: DeviceEvents | undefined;

	async listControls(): Promise<Control[]> {
		return this.controls.list();
	}

	async setControls(writes: ControlWrite[]): Promise<ControlOutcome[]> {
		return this.controls.set(writes);
	}

	async listModes(): Promise<CaptureMode[]> {
		const rates = [60, 30, 15, 5].map(fpsN => ({fpsN, fpsD: 1}));
		const sizes = [
			[1920, 1080],
			[1280, 720],
			[640, 480],
			[320, 240],
		] as const;
		const format = {fourcc: 'MJPG', description: 'Motion-JPEG', codec: Codec.mjpeg};
		return sizes.map(([width, height]) => ({...format, width, height, rates, range: testSizeRange}));
	}
}
