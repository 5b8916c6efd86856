const cubeLevels = [0, 95, 135, 175, 215, 255];
const cubeStep = (level: number): number => (level < 48 ? 0 : level < 115 ? 1 : Math.floor((level - 35) / 40));

/** The nearest of xterm's 256 colours. chalk's own rounding ignores the grey ramp, and gives dim scenes false colours. */
export function nearestOf256(red: number, green: number, blue: number): number {
	const distanceTo = (r: number, g: number, b: number): number => (red - r) ** 2 + (green - g) ** 2 + (blue - b) ** 2;
	const [r, g, b] = [cubeStep(red), cubeStep(green), cubeStep(blue)];
	const greyStep = Math.max(0, Math.min(23, Math.round(((red + green + blue) / 3 - 8) / 10)));
	const grey = 8 + 10 * greyStep;
	const isGrey = distanceTo(grey, grey, grey) < distanceTo(cubeLevels[r]!, cubeLevels[g]!, cubeLevels[b]!);
	return isGrey ? 232 + greyStep : 16 + 36 * r + 6 * g + b;
}

/** Text in true colour, as a terminal with 256 colours can show it. */
export const to256Colours = (text: string): string =>
	text.replaceAll(/8;2;(\d+);(\d+);(\d+)m/g, (_, r, g, b) => `8;5;${nearestOf256(Number(r), Number(g), Number(b))}m`);
