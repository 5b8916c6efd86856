// Node takes about 0.4 ms to load each module, so the command and its child node are bundled over tsc's output.
// The library, the workers and the tests use tsc's files as they are. No dependency is bundled.
import fs from 'node:fs';
import {build} from 'rolldown';

fs.rmSync('dist/bundle', {recursive: true, force: true});
await build({
	input: {cli: './src/cli.ts', 'cli/child-node': './src/cli/child-node.ts'},
	platform: 'node',
	external: /^[^./]/,
	output: {
		dir: 'dist',
		chunkFileNames: 'bundle/[name]-[hash].js',
		comments: false,
		// All that a script or a node needs from the start is one file. The rest still loads on first use.
		codeSplitting: {
			groups: [{name: 'core', test: /src\/(cli\/(main|hosted-node|modes\/script))\.ts$/}],
		},
	},
});
fs.chmodSync('dist/cli.js', 0o755);
