import {guestTests} from '../rig/guest.js';

await guestTests(
	...['webcams', 'pictures', 'outputs', 'hooks', 'camera-loss'].map(
		name => new URL(`${name}.steps.js`, import.meta.url),
	),
);
