// The import rules, which hold for types too. `npm run lint` checks them.

/** Each layer imports only from those before it. */
const layers = [
	'protocol',
	'base',
	'native',
	'config',
	'media',
	'net',
	'controller',
	'node/core',
	'node/modules',
	'node/video-node',
];

const within = (...folders) => `^src/(${folders.join('|')})[/.]`;
const frontEnds = ['tui', 'cli', 'library', 'index'];
const forbid = (name, from, to) => ({name, severity: 'error', from, to});

export default {
	forbidden: [
		...layers.map((layer, place) =>
			forbid(
				`${layer} imports only from the layers before it`,
				{path: within(layer)},
				{path: '^src/', pathNot: within(...layers.slice(0, place + 1))},
			),
		),
		forbid(
			'no module imports another',
			{path: '^src/node/modules/([^/]+)/'},
			{path: '^src/node/modules/', pathNot: '^src/node/modules/$1/'},
		),
		forbid(
			'the console is only a controller',
			{path: within('tui')},
			{path: within('node', 'native', 'cli', 'library'), pathNot: within('native/terminal-size')},
		),
		forbid('the library has no terminal', {path: within('library', 'index')}, {path: within('tui', 'cli')}),
		forbid('only the console uses Ink', {path: '^src/', pathNot: within('tui')}, {path: '^node_modules/(ink|react)/'}),
		forbid('the protocol does no I/O', {path: within('protocol')}, {pathNot: within('protocol')}),
		forbid('every file is in a layer', {path: '^src/', pathNot: within(...layers, ...frontEnds)}, {}),
		forbid('no file imports itself in a circle', {path: within(...layers)}, {circular: true}),
		forbid('every import is found', {}, {couldNotResolve: true}),
	],
	options: {
		tsPreCompilationDeps: true,
		moduleSystems: ['es6'],
		doNotFollow: {path: 'node_modules'},
		enhancedResolveOptions: {exportsFields: ['exports'], conditionNames: ['import', 'node', 'default']},
	},
};
