// The files that `npm test` leaves to `npm run test:long`, so that CI stays within 20 minutes on two cores.
const longOnes = [
	// Soaks, sweeps and whole machines.
	...['e2e/faults', 'e2e/archive-faults', 'e2e/scale', 'e2e/fuzz', 'e2e/slow-link', 'e2e/systemd', 'e2e/walk-through'],
	...['node/gateway/pacer', 'node/v4l2/preloaded', 'kernel/camera-layer', 'media/jpeg-coder-sharp', 'media/video-file'],
	// Their packages take minutes to get.
	...['node/rtsp/players', 'node/web/metrics', 'node/desktop/xwayland', 'native/struct', 'tui/real-terminals'],
	// They start many processes for each thing that they check.
	...['e2e/start-and-restart', 'e2e/one-node', 'e2e/doctor', 'e2e/following', 'e2e/outputs'],
	...['node/desktop/picture', 'node/desktop/screen', 'node/desktop/steering', 'node/web/motors-browser'],
	...['tui/images', 'tui/motors', 'tui/terminal'],
];

export const isLong = file => longOnes.some(name => file === `test/${name}.test.js`);
