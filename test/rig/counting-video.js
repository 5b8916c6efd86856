// A video whose pictures show their own numbers, as two shades of grey, and the numbers that players find in a file.
import {execFileSync} from 'node:child_process';
import {ffmpeg} from './pictures.js';

const codings = {
	mjpeg: '-c:v mjpeg -q:v 2 -pix_fmt yuvj420p',
	h264: '-c:v libx264 -g 10 -bf 2 -crf 10 -pix_fmt yuv420p',
};

/** Writes 256 frames at 25 fps, as Matroska. */
export function writeCountingVideo(file, codec) {
	const shades = 'format=gray,geq=lum=8+16*if(lt(X\\,32)\\,floor(N/16)\\,mod(N\\,16))';
	ffmpeg(`-f lavfi -i color=s=64x32:r=25 -vf ${shades} -frames 256 ${codings[codec]} -f matroska ${file}`);
	return file;
}

function numbersInGrey(bytes) {
	const digitAt = at => Math.floor(bytes[at] / 16);
	const middle = frame => frame * 64 * 32 + 16 * 64;
	return Array.from(
		{length: bytes.length / (64 * 32)},
		(_, frame) => 16 * digitAt(middle(frame) + 16) + digitAt(middle(frame) + 48),
	);
}

export const numbersByFfmpeg = file =>
	numbersInGrey(ffmpeg('-fps_mode passthrough -pix_fmt gray -f rawvideo -', undefined, file));

export function numbersByMpv(file) {
	const toGrey = ['--vf=lavfi=[format=gray]', '--of=rawvideo', '--ovc=rawvideo', '--o=-'];
	return numbersInGrey(execFileSync('mpv', ['--no-config', '--really-quiet', ...toGrey, file], {maxBuffer: 1 << 28}));
}

/** The steps from each number to the next, across the video's loop too. */
export const stepsOf = numbers => numbers.slice(1).map((number, place) => (number - numbers[place]) & 255);
