import {DeviceCap, type DeviceInfo} from '../../protocol/devices.js';

/** What a device is called on the screen. */
export function deviceLabel({kind, caps, name, path, display}: DeviceInfo): string {
	if (display) return `Display: stream ${display.streamId}`;
	if (kind === 'microphone') return `mic: ${name}`;
	// A USB camera's metadata node has the camera's name.
	if (kind === 'other' && caps & DeviceCap['meta-capture']) return 'metadata';
	// uvcvideo joins the product's name and the function's, which is mostly the same again, cut short.
	const [product = '', again] = name.split(': ');
	return (again && product.startsWith(again) ? product : name) || path;
}
