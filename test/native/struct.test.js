import {spawnSync} from 'node:child_process';
import {busFormats} from '#dist/native/media/bus-formats.js';
import {MEDIA} from '#dist/native/media/constants.js';
import {MEDIA_IOC} from '#dist/native/media/requests.js';
import * as mediaStructs from '#dist/native/media/structs.js';
import {abis} from '#dist/native/struct-types.js';
import {Struct} from '#dist/native/struct.js';
import {fourccCode, V4L2} from '#dist/native/v4l2/constants.js';
import {input_event, INPUT} from '#dist/native/v4l2/input.js';
import {VIDIOC} from '#dist/native/v4l2/requests.js';
import * as videoStructs from '#dist/native/v4l2/structs.js';
import {testWith} from '../rig/test-with.js';

const test = testWith(
	'gcc',
	'libc6-dev',
	'gcc-aarch64-linux-gnu',
	'libc6-dev-arm64-cross',
	'gcc-arm-linux-gnueabihf',
	'libc6-dev-armhf-cross',
);

/** C expressions and the values that our declarations give them: the offset and size of each member, at every depth. */
function* memberFacts(tag, struct, abi, path = [], base = 0) {
	for (const {name, type, offset} of struct.on(abi).placements) {
		// Later kernels carve new members out of the reserved ones.
		if (name.startsWith('reserved')) continue;
		const member = name === 'either' ? path : [...path, name];
		if (type instanceof Struct) {
			yield* memberFacts(tag, type, abi, member, base + offset);
			continue;
		}

		yield [`offsetof(struct ${tag}, ${member.join('.')})`, base + offset];
		yield [`sizeof(((struct ${tag} *)0)->${member.join('.')})`, type.on(abi).size];
	}
}

function* facts(abi) {
	for (const [tag, struct] of Object.entries({...videoStructs, ...mediaStructs, input_event})) {
		yield [`sizeof(struct ${tag})`, struct.on(abi).size];
		yield* memberFacts(tag, struct, abi);
	}

	for (const [prefix, table] of Object.entries({VIDIOC, MEDIA_IOC, V4L2, MEDIA})) {
		for (const [name, value] of Object.entries(table)) yield [`${prefix}_${name}`, value.numberOn?.(abi) ?? value];
	}

	for (const [name, code] of busFormats) yield [`MEDIA_BUS_FMT_${name}`, code];
	yield* Object.entries(INPUT);
	yield ['V4L2_PIX_FMT_Y16', fourccCode('Y16')];
	yield ['V4L2_PIX_FMT_Y16_BE', fourccCode('Y16-BE')];
}

/** The compiler's complaints about our declarations. */
function disagreements([compiler, ...flags], abi) {
	const headers = [
		'stddef.h',
		'linux/input.h',
		'linux/videodev2.h',
		'linux/v4l2-subdev.h',
		'linux/media.h',
		'linux/media-bus-format.h',
	];
	const input = [
		...headers.map(header => `#include <${header}>`),
		...[...facts(abi)].map(([fact, value]) => `_Static_assert((${fact}) == ${value}u, "${fact} is not ${value}");`),
	].join('\n');
	const {stderr, error} = spawnSync(compiler, [...flags, '-fsyntax-only', '-xc', '-'], {input, encoding: 'utf8'});
	return error ? [error.message] : (stderr.match(/error.*/g) ?? []);
}

const oldTimeCompiler = ['arm-linux-gnueabihf-gcc', '-U_TIME_BITS', '-D_TIME_BITS=32'];
const targets = [
	['this 64-bit machine', ['gcc'], abis.wide],
	['arm64', ['aarch64-linux-gnu-gcc'], abis.wide],
	['32-bit ARM', ['arm-linux-gnueabihf-gcc', '-D_TIME_BITS=64', '-D_FILE_OFFSET_BITS=64'], abis.narrow],
	['32-bit ARM with 32-bit time_t', oldTimeCompiler, abis.narrowWithOldTime],
];
for (const [name, compiler, abi] of targets) {
	test(`layouts, request numbers and constants agree with the kernel headers on ${name}`, t => {
		t.deepEqual(disagreements(compiler, abi), []);
	});
}

test('the compiler notices a layout for the wrong time_t', t => {
	t.regex(disagreements(oldTimeCompiler, abis.narrow).join('\n'), /VIDIOC_DQBUF is not/);
});
