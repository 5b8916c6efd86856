import {reasonOf} from '../../base/errors.js';
import {VectorScratch} from '../../media/convert/pixels/vector-scratch.js';
import {missing, type Finding} from './finding.js';

const optionalLibraries = [
	{
		subject: 'TurboJPEG',
		sonames: ['libturbojpeg.so.0'],
		debianPackage: 'libturbojpeg0',
		without: 'JPEG coding takes twice the CPU',
	},
	{subject: 'GLFW', sonames: ['libglfw.so.3'], debianPackage: 'libglfw3', without: 'this node opens no windows'},
	{
		subject: 'ALSA',
		sonames: ['libasound.so.2'],
		debianPackage: 'libasound2',
		without: 'microphones give no sound, and windows play none',
	},
	{
		subject: 'Opus',
		sonames: ['libopus.so.0'],
		debianPackage: 'libopus0',
		without: 'sound can only be passed on, and not captured',
	},
	{
		subject: 'Zstandard',
		sonames: ['libzstd.so.1'],
		debianPackage: 'libzstd1',
		without: 'zstd streams are only relayed',
	},
];

function checkVectorInstructions(): Finding {
	const subject = 'vector instructions';
	try {
		new VectorScratch();
		return {subject, level: 'ok', finding: 'WebAssembly SIMD'};
	} catch (error) {
		const finding = `WebAssembly SIMD does not start (${reasonOf(error)}), so scaling and repacking pictures take many times the CPU`;
		const fix = 'Run Node without --jitless and without ulimit -v, on a CPU with SSE4.1 or NEON';
		return {subject, level: 'note', finding, fix};
	}
}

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
	return [sharp, checkVectorInstructions(), ...system];
}
