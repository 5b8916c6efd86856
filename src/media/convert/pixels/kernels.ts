// The three loops that all scaling, repacking and colour conversion is made of.
import type {Plane} from './picture.js';

/** The bits after the point: of a level's gain, a filter's weights, a sample between two filters, and a mix. */
export const Precision = {levels: 14, weights: 11, spare: 7, mix: 13} as const;

/** A change of range: a sample becomes `to + (sample - from) * gain`. */
export type Levels = {from: number; gain: number; to: number};

export const sameLevels: Levels = {from: 0, gain: 1 << Precision.levels, to: 0};

/**
 * For each output sample along one axis: the first input sample that it draws on, and `taps` weights from there. Both
 * the taps and the output samples are padded to a multiple of four, with weights of 0.
 */
export type Filter = {taps: number; starts: Int32Array; weights: Int16Array};

/** Where a filter has a weight. Four taps of four samples lie together, as two vectors take them. */
export const weightAt = (sample: number, tap: number, taps: number): number =>
	(sample & ~3) * taps + 4 * (tap & ~3) + 4 * (sample & 3) + (tap & 3);

/** One plane's part in a mix. The shifts turn the target's coordinates into the plane's. */
export type Term = {plane: Plane; gain: number; shiftX: number; shiftY: number};

export type Kernels = {
	/** From a plane of the target's size. With twice the rows, each row is the mean of two. */
	copy(source: Plane, target: Plane, levels: Levels): void;
	scale(source: Plane, target: Plane, levels: Levels, across: Filter, down: Filter): void;
	/** Each sample is `base` plus the terms, rounded down. The target may be a term's plane if that has no shifts. */
	mix(terms: [Term, Term, Term], target: Plane, base: number): void;
};
