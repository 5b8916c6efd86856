import {guestTests} from '../rig/guest.js';

await guestTests(...['webcams', 'pictures'].map(name => new URL(`${name}.steps.js`, import.meta.url)));
