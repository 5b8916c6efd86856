import {guestTests} from '../rig/guest.js';

await guestTests(
	...['webcams', 'pictures', 'outputs', 'hooks'].map(name => new URL(`${name}.steps.js`, import.meta.url)),
);
