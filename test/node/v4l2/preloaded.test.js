import path from 'node:path';
import {scenarioTests} from '../../rig/scenarios.js';
import {testWith} from '../../rig/test-with.js';

const benchCamera = path.join(import.meta.dirname, '../../rig/bench-camera');

await scenarioTests(testWith('gcc', 'libc6-dev'), [new URL('preloaded.steps.js', import.meta.url)], directory => [
	benchCamera,
	path.join(directory, 'red.jpg'),
	'--',
]);
