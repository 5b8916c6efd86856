// An old Node runs this before anything else, so it imports nothing and keeps to syntax that Node 12 can read.

/** Why this Node cannot run vconsole, if it cannot. `engines` in package.json says the same. */
export function nodeVersionProblem(version = process.versions.node): string | undefined {
	const [major = 0, minor = 0] = version.split('.').map(Number);
	if (major > 22 || (major === 22 && minor >= 3) || (major === 20 && minor >= 16)) return undefined;
	return `vconsole needs Node 20.16 or a later 20, or Node 22.3 or later. ${process.execPath} is Node ${version}.`;
}
