import {guestTests} from '../rig/guest.js';

// The guest sets the length of the whole suite, so its slowest step has a command of its own.
const names = process.env.TEST_CAMERA_LOSS ? ['camera-loss'] : ['webcams', 'pictures', 'outputs', 'hooks'];

await guestTests(...names.map(name => new URL(`${name}.steps.js`, import.meta.url)));
