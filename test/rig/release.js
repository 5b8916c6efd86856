// The released versions, built from git history into .cache/releases/, and the version in this checkout.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Every released commit, oldest first. */
const releasedCommits = [
	'9aeca92c5bb5', // 0.1.0
];

const root = path.join(import.meta.dirname, '../..');
const cache = path.join(root, '.cache/releases');

// A release gets the dependencies of its own lock file, since the checkout's node_modules can change under the cache.
// Its tests are left out, so that nothing mistakes them for ours. The stamp comes last, so a cut build starts again.
const buildScript = `
	commit=$0 directory=$1
	[ ! -e "$directory/.built" ] || exit 0
	rm -rf "$directory"
	mkdir "$directory"
	git archive "$commit" | tar -x -C "$directory" --anchored --exclude=test
	cd "$directory"
	npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund
	npm run build
	touch .built`;

const versionAt = (name, directory) => ({
	name,
	cli: path.join(directory, 'dist/cli.js'),
	library: path.join(directory, 'dist/index.js'),
});

function build(commit) {
	const directory = path.join(cache, commit);
	if (fs.existsSync(path.join(directory, '.built'))) return versionAt(commit, directory);
	if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], {cwd: root}).status !== 0) {
		throw new Error(
			`The release tests build commit ${commit}, which is not in the git history of ${root}. ` +
				'In a shallow clone, run `git fetch --unshallow`.',
		);
	}

	// Test files are separate processes. The first to get the lock builds, and the others then find the stamp.
	fs.mkdirSync(cache, {recursive: true});
	const command = [`${directory}.lock`, 'bash', '-eo', 'pipefail', '-c', buildScript, commit, directory];
	const {status, error, stdout, stderr} = spawnSync('flock', command, {cwd: root, encoding: 'utf8'});
	if (status !== 0) throw new Error(`Cannot build release ${commit}: ${error?.message ?? stdout + stderr}`);
	return versionAt(commit, directory);
}

/** Each release as `{name, cli, library}`. `cli` is for the option of that name in vconsole.js. */
export const releases = releasedCommits.map(build);

/** This checkout, in the same form. */
export const current = versionAt('this version', root);
