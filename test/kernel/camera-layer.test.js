import {guestTests} from '../rig/guest.js';

await guestTests(...['vivid', 'usb', 'media'].map(name => new URL(`${name}.steps.js`, import.meta.url)));
