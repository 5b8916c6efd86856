// plain-kernels.ts with vector instructions, to the same bits. This is AssemblyScript, which the build compiles to
// WebAssembly. A plane is an address, a stride and a step. Rows are worked on 16 samples at a time, in `work` memory.
// Reads may run up to 64 bytes past the end of a row. No byte changes but a target's own samples.

const weightBits = 11;
const spareBits = 7;
const mixBits = 13;

function lanes(): v128 {
	return i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/** The bytes of work memory for a row of this many bytes. */
function rowRoom(bytes: i32): usize {
	return (bytes + 127) & ~63;
}

function loadMean(from: usize, next: usize): v128 {
	return i8x16.avgr_u(v128.load(from), v128.load(from + next));
}

/**
 * Gives the address of a row's samples with no gaps, each `1 << shift` times. Each is the mean of two samples that are
 * `next` bytes apart.
 */
function gather(from: usize, next: usize, step: i32, shift: i32, count: i32, row: usize): usize {
	if (step === 1 && shift === 0 && next === 0) return from;
	let first = i8x16.splat(0);
	for (let added = 0; added < step; added++) first = i8x16.add(first, i8x16.shr_u(lanes(), shift));
	// A swizzle gives 0 for a lane that picks outside its vector.
	const second = i8x16.sub(first, i8x16.splat(16));
	const third = i8x16.sub(first, i8x16.splat(32));
	const fourth = i8x16.sub(first, i8x16.splat(48));
	const advance = (16 >> shift) * step;
	for (let x = 0; x < count; x += 16, from += advance) {
		let samples = i8x16.swizzle(loadMean(from, next), first);
		if (advance > 16) samples = v128.or(samples, i8x16.swizzle(loadMean(from + 16, next), second));
		if (advance > 32) {
			samples = v128.or(samples, i8x16.swizzle(loadMean(from + 32, next), third));
			samples = v128.or(samples, i8x16.swizzle(loadMean(from + 48, next), fourth));
		}

		v128.store(row + x, samples);
	}

	return row;
}

/** 16 samples that are `step` bytes apart fill `step` vectors. Gives the sample for each lane of one of those, or -1. */
function picksFor(step: i32, part: i32): v128 {
	let picks = i8x16.splat(-1);
	for (let sample = 0; sample < 16; sample++) {
		const isItsLane = i8x16.eq(lanes(), i8x16.splat(i8(sample * step - 16 * part)));
		picks = v128.bitselect(i8x16.splat(i8(sample)), picks, isItsLane);
	}

	return picks;
}

/** Writes a row's samples `step` bytes apart, and leaves the bytes between them as they are. */
function scatter(row: usize, to: usize, step: i32, count: i32): void {
	const whole = count & ~15;
	if (step === 1) {
		for (let x = 0; x < whole; x += 16) v128.store(to + x, v128.load(row + x));
	} else {
		for (let part = 0; part < step; part++) {
			const picks = picksFor(step, part);
			const isGap = i8x16.eq(picks, i8x16.splat(-1));
			for (let x = 0, at = to + 16 * part; x < whole; x += 16, at += 16 * step) {
				v128.store(at, v128.or(v128.and(v128.load(at), isGap), i8x16.swizzle(v128.load(row + x), picks)));
			}
		}
	}

	for (let x = whole; x < count; x++) store<u8>(to + x * step, load<u8>(row + x));
}

function levelled(samples: v128, from: v128, gain: v128, to: v128): v128 {
	return i16x8.add(i16x8.q15mulr_sat_s(i16x8.shl(i16x8.sub(samples, from), 1), gain), to);
}

/** Gives the address of a row in other levels. */
function changeLevels(input: usize, count: i32, from: i32, gain: i32, to: i32, row: usize): usize {
	if (from === to && gain === 1 << 14) return input;
	const froms = i16x8.splat(i16(from));
	const gains = i16x8.splat(i16(gain));
	const tos = i16x8.splat(i16(to));
	for (let x = 0; x < count; x += 16) {
		const low = levelled(v128.load8x8_u(input + x), froms, gains, tos);
		const high = levelled(v128.load8x8_u(input + x, 8), froms, gains, tos);
		v128.store(row + x, i8x16.narrow_i16x8_u(low, high));
	}

	return row;
}

// prettier-ignore
export function copy(
	source: usize, stride: i32, step: i32, rowsPerRow: i32,
	target: usize, targetStride: i32, targetStep: i32, width: i32, height: i32,
	from: i32, gain: i32, to: i32, work: usize,
): void {
	for (let y = 0; y < height; y++) {
		const samples = gather(source + y * rowsPerRow * stride, (rowsPerRow - 1) * stride, step, 0, width, work);
		scatter(changeLevels(samples, width, from, gain, to, work), target + y * targetStride, targetStep, width);
	}
}

/** Two 16-bit factors, in each pair of lanes. */
function factorPair(first: i32, second: i32): v128 {
	return i32x4.splat((second << 16) | (first & 0xffff));
}

/** Eight samples of each of two rows, in turn. */
function interleaved(first: usize, second: usize): v128 {
	const a = v128.load64_zero(first);
	const b = v128.load64_zero(second);
	return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

/** Adds two weighted rows to the sums, which the first pair starts. The last pair leaves 16-bit samples in `fine`. */
function addRows(a: usize, b: usize, weights: v128, count: i32, isFirst: bool, sums: usize, fine: usize): void {
	const bits = weightBits - spareBits;
	const half = i32x4.splat(1 << (bits - 1));
	for (let x = 0; x < count; x += 8, sums += 32) {
		const pairs = interleaved(a + x, b + x);
		let low = i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(pairs), weights);
		let high = i32x4.dot_i16x8_s(i16x8.extend_high_i8x16_u(pairs), weights);
		if (isFirst) {
			low = i32x4.add(low, half);
			high = i32x4.add(high, half);
		} else {
			low = i32x4.add(low, v128.load(sums));
			high = i32x4.add(high, v128.load(sums, 16));
		}

		if (fine) {
			v128.store(fine + 2 * x, i16x8.narrow_i32x4_s(i32x4.shr_s(low, bits), i32x4.shr_s(high, bits)));
		} else {
			v128.store(sums, low);
			v128.store(sums, high, 16);
		}
	}
}

/** As in ../kernels.ts. */
function weightAt(sample: i32, tap: i32, taps: i32): i32 {
	return (sample & ~3) * taps + 4 * (tap & ~3) + 4 * (sample & 3) + (tap & 3);
}

/** Four 16-bit numbers from each of two places. */
function loadFours(first: usize, second: usize): v128 {
	return v128.load64_lane(second, v128.load64_zero(first), 1);
}

function filterRow(fine: usize, starts: usize, weights: usize, tapBytes: i32, count: i32, row: usize): void {
	const bits = weightBits + spareBits;
	const half = i32x4.splat(1 << (bits - 1));
	for (let x = 0; x < count; x += 4, starts += 16) {
		const a = fine + 2 * load<i32>(starts);
		const b = fine + 2 * load<i32>(starts, 4);
		const c = fine + 2 * load<i32>(starts, 8);
		const d = fine + 2 * load<i32>(starts, 12);
		// Each sample is summed in two lanes.
		let ab = i32x4.dot_i16x8_s(loadFours(a, b), v128.load(weights));
		let cd = i32x4.dot_i16x8_s(loadFours(c, d), v128.load(weights, 16));
		weights += 32;
		for (let at = 8; at < tapBytes; at += 8, weights += 32) {
			ab = i32x4.add(ab, i32x4.dot_i16x8_s(loadFours(a + at, b + at), v128.load(weights)));
			cd = i32x4.add(cd, i32x4.dot_i16x8_s(loadFours(c + at, d + at), v128.load(weights, 16)));
		}

		const totals = i32x4.add(i32x4.shuffle(ab, cd, 0, 2, 4, 6), i32x4.shuffle(ab, cd, 1, 3, 5, 7));
		const sums = i32x4.shr_s(i32x4.add(totals, half), bits);
		const words = i16x8.narrow_i32x4_s(sums, sums);
		v128.store32_lane(row + x, i8x16.narrow_i16x8_u(words, words), 0);
	}
}

// prettier-ignore
export function scale(
	source: usize, stride: i32, step: i32, sourceWidth: i32,
	target: usize, targetStride: i32, targetStep: i32, width: i32, height: i32,
	acrossStarts: usize, acrossWeights: usize, acrossTaps: i32, downStarts: usize, downWeights: usize, downTaps: i32,
	from: i32, gain: i32, to: i32, work: usize,
): void {
	const secondWork = work + rowRoom(sourceWidth);
	const fine = secondWork + rowRoom(sourceWidth);
	const sums = fine + rowRoom(2 * sourceWidth);
	const row = sums + rowRoom(4 * sourceWidth);
	for (let y = 0; y < height; y++) {
		let taps = downTaps;
		while (load<i32>(downWeights + 2 * weightAt(y, taps - 2, downTaps)) === 0) taps -= 2;
		for (let tap = 0; tap < taps; tap += 2) {
			const pair = load<i32>(downWeights + 2 * weightAt(y, tap, downTaps));
			const start = source + (load<i32>(downStarts + 4 * y) + tap) * stride;
			const first = gather(start, 0, step, 0, sourceWidth, work);
			const second = pair >> 16 ? gather(start + stride, 0, step, 0, sourceWidth, secondWork) : first;
			addRows(first, second, i32x4.splat(pair), sourceWidth, tap === 0, sums, tap + 2 === taps ? fine : 0);
		}

		filterRow(fine, acrossStarts, acrossWeights, 2 * acrossTaps, width, row);
		scatter(changeLevels(row, width, from, gain, to, row), target + y * targetStride, targetStep, width);
	}
}

function mixed(pairs: v128, pairGains: v128, thirds: v128, thirdGain: v128, base: v128): v128 {
	const sums = i32x4.add(i32x4.dot_i16x8_s(pairs, pairGains), i32x4.dot_i16x8_s(thirds, thirdGain));
	return i32x4.shr_s(i32x4.add(sums, base), mixBits);
}

// prettier-ignore
export function mix(
	a: usize, aStride: i32, aStep: i32, aShiftX: i32, aShiftY: i32, aGain: i32,
	b: usize, bStride: i32, bStep: i32, bShiftX: i32, bShiftY: i32, bGain: i32,
	c: usize, cStride: i32, cStep: i32, cShiftX: i32, cShiftY: i32, cGain: i32,
	target: usize, targetStride: i32, targetStep: i32, width: i32, height: i32, base: i32, work: usize,
): void {
	const room = rowRoom(width);
	const pairGains = factorPair(aGain, bGain);
	const thirdGain = factorPair(cGain, 0);
	const bases = i32x4.splat(base);
	for (let y = 0; y < height; y++) {
		const first = gather(a + (y >> aShiftY) * aStride, 0, aStep, aShiftX, width, work + room);
		const second = gather(b + (y >> bShiftY) * bStride, 0, bStep, bShiftX, width, work + 2 * room);
		const third = gather(c + (y >> cShiftY) * cStride, 0, cStep, cShiftX, width, work + 3 * room);
		for (let x = 0; x < width; x += 8) {
			const pairs = interleaved(first + x, second + x);
			const thirds = v128.load8x8_u(third + x);
			const low = mixed(i16x8.extend_low_i8x16_u(pairs), pairGains, i32x4.extend_low_i16x8_u(thirds), thirdGain, bases);
			const high = mixed(i16x8.extend_high_i8x16_u(pairs), pairGains, i32x4.extend_high_i16x8_u(thirds), thirdGain, bases);
			const words = i16x8.narrow_i32x4_s(low, high);
			v128.store64_lane(work + x, i8x16.narrow_i16x8_u(words, words), 0);
		}

		scatter(work, target + y * targetStride, targetStep, width);
	}
}
