/** Frames per second, as a fraction that fits the wire. */
export type Rate = {fpsN: number; fpsD: number};

/** Frames per second as a number. 0 is unknown. */
export const fpsOf = ({fpsN, fpsD}: Rate): number => fpsN / (fpsD || 1);

/** The rate of a V4L2 frame interval: the simplest fraction that is as good, since drivers count in 100 ns. */
export function rateOf({numerator, denominator}: {numerator: number; denominator: number}): Rate {
	const fps = numerator ? denominator / numerator : 0;
	for (const fpsD of [1, 2, 3, 4, 5, 10, 1001, 100, 1000]) {
		const fpsN = Math.round(fps * fpsD);
		if (fpsN <= 0xffff && Math.abs(fpsN / fpsD - fps) <= fps * 1e-5) return {fpsN, fpsD};
	}

	const fpsD = Math.max(1, Math.min(1000, Math.floor(0xffff / fps)));
	return {fpsN: Math.min(0xffff, Math.round(fps * fpsD)), fpsD};
}
