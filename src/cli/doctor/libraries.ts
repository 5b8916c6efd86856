import {spawnSync} from 'node:child_process';
import {reasonOf} from '../../base/errors.js';
import type {Finding} from './finding.js';

const optionalLibraries = [
	{
		subject: 'TurboJPEG',
		sonames: ['libturbojpeg.so.0'],
		debianPackage: 'libturbojpeg0',
		without: 'JPEG coding takes twice the CPU',
	},
	{subject: 'GLFW', sonames: ['libglfw.so.3'], debianPackage: 'libglfw3', without: 'this node opens no windows'},
	{
		subject: 'Zstandard',
		sonames: ['libzstd.so.1'],
		debianPackage: 'libzstd1',
		without: 'zstd streams are only relayed',
	},
];

const missing = (subject: string, without: string, debianPackage: string): Finding => ({
	subject,
	level: 'note',
	finding: `not installed, so ${without}`,
	fix: `sudo apt install ${debianPackage}`,
});

/** Tries the native parts that vconsole needs, and those that it can do without. */
export async function checkLibraries(): Promise<Finding[]> {
	const fix = 'Install vconsole again on this machine, with npm, so that it gets the build for this CPU';
	const broken =
		(subject: string) =>
		(error: unknown): Finding => ({subject, level: 'problem', finding: reasonOf(error).split('\n')[0]!, fix});
	const sharp = await import('sharp').then(
		({default: {versions}}): Finding => ({subject: 'sharp', level: 'ok', finding: `libvips ${versions.vips}`}),
		broken('sharp'),
	);
	const system = await import('../../native/optional-library.js').then(
		({loadOptionalLibrary}) =>
			optionalLibraries.map(({subject, sonames, debianPackage, without}): Finding => {
				try {
					loadOptionalLibrary(sonames, debianPackage);
					return {subject, level: 'ok', finding: sonames[0]!};
				} catch {
					return missing(subject, without, debianPackage);
				}
			}),
		(error: unknown) => [broken('koffi')(error)],
	);
	return [sharp, ...system, checkFfmpeg()];
}

function checkFfmpeg(): Finding {
	const {stdout, status} = spawnSync('ffmpeg', ['-version'], {encoding: 'utf8', timeout: 20_000});
	if (status !== 0) return missing('ffmpeg', 'H.264 is not coded and media servers are out of reach', 'ffmpeg');
	const finding = /version \S+/.exec(stdout)?.[0] ?? 'installed';
	if (stdout.includes('libx264')) return {subject: 'ffmpeg', level: 'ok', finding};
	return {
		subject: 'ffmpeg',
		level: 'note',
		finding: `${finding}, built without libx264, so H.264 is not encoded`,
		fix: 'Install a full build of ffmpeg',
	};
}
