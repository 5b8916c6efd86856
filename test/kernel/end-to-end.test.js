import {guestTests} from '../rig/guest.js';

await guestTests(...['webcams', 'pictures', 'outputs'].map(name => new URL(`${name}.steps.js`, import.meta.url)));
