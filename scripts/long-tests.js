// The files that `npm test` leaves to `npm run test:long`, so that CI stays within its time: soaks, sweeps and whole machines.
const longOnes = [
	...['e2e/faults', 'e2e/archive-faults', 'e2e/scale', 'e2e/fuzz', 'e2e/slow-link', 'e2e/systemd', 'e2e/walk-through'],
	...['node/gateway/pacer', 'node/desktop/picture', 'node/v4l2/preloaded', 'tui/images', 'kernel/camera-layer'],
];

export const isLong = file => longOnes.some(name => file === `test/${name}.test.js`);
