// A made-up photograph: a pondweed's leaf under a microscope, with cell walls, chloroplasts and a sensor's noise.
import sharp from 'sharp';

const size = {width: 1920, height: 1080};

/** A fixed number from 0 to 1 for each pair of whole numbers and each purpose. */
function chance(a, b, purpose) {
	let mixed = Math.imul(a, 0x27d4_eb2d) ^ Math.imul(b, 0x1656_67b1) ^ Math.imul(purpose, 0x9e37_79b1);
	mixed = Math.imul(mixed ^ (mixed >>> 15), 0x85eb_ca6b);
	mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2_ae35);
	return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
}

/** Each square of a grid has a point. Gives how far the nearest two are, and a number that is the nearest's own. */
function nearestPoints(x, y, purpose) {
	const found = {first: 9, second: 9, own: 0};
	for (let row = Math.floor(y) - 1; row <= Math.floor(y) + 1; row++) {
		for (let column = Math.floor(x) - 1; column <= Math.floor(x) + 1; column++) {
			const across = column + 0.15 + 0.7 * chance(column, row, purpose) - x;
			const down = row + 0.25 + 0.5 * chance(column, row, purpose + 1) - y;
			const distance = Math.sqrt(across * across + down * down);
			found.second = Math.min(found.second, Math.max(distance, found.first));
			if (distance < found.first) [found.first, found.own] = [distance, chance(column, row, purpose + 2)];
		}
	}

	return found;
}

const ramp = (value, from, to) => Math.max(0, Math.min(1, (value - from) / (to - from)));

/** Smooth mottling from 0 to 1, with one feature for each unit. */
function cloud(x, y, purpose) {
	const [column, row] = [Math.floor(x), Math.floor(y)];
	const between = (a, b, share) => a + (b - a) * share * share * (3 - 2 * share);
	const along = line => between(chance(column, line, purpose), chance(column + 1, line, purpose), x - column);
	return between(along(row), along(row + 1), y - row);
}

const cellAt = (x, y) => nearestPoints((x + 0.3 * y) / 330, (y - 0.2 * x + 14 * Math.sin(x / 170)) / 150, 1);
const fromWallOf = ({first, second}) => 110 * (second - first);

/** A layer of chloroplasts, which crowd along the walls. `softness` is how far it is out of focus. */
function chloroplasts(x, y, fromWall, softness, purpose) {
	const disc = nearestPoints(x / 34, y / 30, purpose);
	const radius = disc.first / (0.3 + 0.14 * disc.own);
	const presence = ramp(0.95 - fromWall / 80 - disc.own, 0, 0.25) * ramp(fromWall, 3, 7);
	const rim = softness < 0.2 ? 0.45 * ramp(radius, 0.72, 0.95) + 0.6 * cloud(x / 2.5, y / 2.5, 7) : 0.3;
	return presence * ramp(radius, 1 + softness, 1 - softness) * (0.4 + rim);
}

/** How much of red, green and blue the leaf takes at a place. */
function densityAt(x, y) {
	const cell = cellAt(x + 26 * cloud(x / 90, y / 90, 20), y + 16 * cloud(x / 110, y / 70, 21));
	const fromWall = fromWallOf(cell);
	const wall = ramp(fromWall, 4.6, 3.8) * (0.2 + 0.8 * ramp(fromWall, 1, 1.8)) * (0.6 + 0.6 * cloud(x / 9, y / 9, 22));
	const halo = 0.2 * ramp(Math.abs(fromWall - 7), 4, 0) - 0.2 * ramp(fromWall, 30, 0);
	const mottling = 0.3 * cloud(x / 160, y / 120, 23) + 0.1 * cloud(x / 24, y / 18, 24) + 0.05 * cloud(x / 5, y / 5, 25);
	const sap = 0.15 * cell.own + mottling - 0.1;
	const green = chloroplasts(x, y, fromWall, 0.05, 4) + 0.6 * chloroplasts(x + 500, y, fromWall / 1.6, 0.6, 12) + sap;
	const speck = nearestPoints(x / 13, y / 13, 8);
	const grey = 0.8 * wall - 0.6 * halo + (speck.own < 0.25 ? 2 * speck.own * ramp(speck.first, 0.14, 0.07) : 0);
	return [0.8 * green + grey, 0.45 * green + 0.92 * grey, 1.75 * green + 1.15 * grey];
}

let scene;

function drawScene() {
	const pixels = Buffer.alloc(3 * size.width * size.height);
	for (let y = 0, at = 0; y < size.height; y++) {
		for (let x = 0; x < size.width; x++) {
			const lamp = 244 * (1 - 0.3 * ((x / size.width - 0.5) ** 2 * 3 + (y / size.height - 0.5) ** 2));
			for (const density of densityAt(x, y)) pixels[at++] = Math.min(255, lamp * Math.exp(-density));
		}
	}

	return pixels;
}

/** The scene as a camera's 1080p JPEG, out of focus by so many pixels (the sigma of a Gaussian). */
export async function sceneJpeg(blur = 0) {
	const raw = {...size, channels: 3};
	scene ??= drawScene();
	const lens = blur ? sharp(scene, {raw}).blur({sigma: blur, minAmplitude: 0.01}) : sharp(scene, {raw});
	const pixels = await lens.raw().toBuffer();
	for (let at = 0; at < pixels.length; at++) pixels[at] = Math.min(255, pixels[at] + 4 * chance(at, 0, 11));
	return sharp(pixels, {raw}).jpeg({quality: 88}).toBuffer();
}
