import {FrameParser, withParameterSets} from '#dist/media/codecs/frame-parser.js';
import {annexB, nalUnits} from '#dist/media/codecs/nal.js';
import {Codec} from '#dist/protocol/formats.js';
import {filterUnits} from '../rig/coded-video.js';
import {codedFrames, ffmpeg, formatOf, h264Frames} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';

const test = testWith('ffmpeg');
const size = {width: 160, height: 96};

/** Where the key frames are, once every frame but the first has lost these types of NAL unit. */
function keyFramesWithout(types, options) {
	const parser = new FrameParser(formatOf(Codec.h264));
	const edit = (data, place) => (place === 0 ? data : filterUnits(data, type => !types.includes(type)));
	return h264Frames(size, 25, options).flatMap(({data}, place) => (parser.parse(edit(data, place)).isKey ? place : []));
}

test('key frames are found by an IDR slice, a recovery point, an SPS before an I frame, or a lone reference frame', t => {
	const openGop = '-bf 1 -b_strategy 0 -sc_threshold 0 -x264-params open-gop=1:keyint=10';
	t.deepEqual(keyFramesWithout([6, 7, 8], '-bf 0'), [0, 10, 20]);
	t.deepEqual(keyFramesWithout([7, 8], '-bf 0 -x264-params intra-refresh=1:keyint=10'), [0, 10, 20]);
	t.deepEqual(keyFramesWithout([6], openGop), [0, 9, 19]);
	t.deepEqual(keyFramesWithout([6, 7, 8], openGop), [0], 'later frames may refer past an unmarked I frame');
	t.deepEqual(keyFramesWithout([6, 7, 8], '-bf 0 -refs 1 -x264-params open-gop=1:keyint=10'), [0, 10, 20]);
});

test('a key frame gets the parameter sets after its delimiter, and only if it lacks them', t => {
	const parser = new FrameParser(formatOf(Codec.h264));
	const frames = h264Frames(size, 11, '-bf 0 -x264-params aud=1');
	const first = parser.parse(frames[0].data);
	t.is(withParameterSets(first), first);
	const bare = parser.parse(filterUnits(frames[10].data, type => type !== 7 && type !== 8));
	t.deepEqual(nalUnits(withParameterSets(bare).data), nalUnits(frames[10].data));
});

test('H.265 keeps its VPS, SPS and PPS for a decoder that starts late', t => {
	const options = '-pix_fmt yuv420p -c:v libx265 -x265-params keyint=3:bframes=0:log-level=none';
	const frames = codedFrames(Codec.h265, size, 4, options);
	const parser = new FrameParser(formatOf(Codec.h265));
	parser.parse(frames[0].data);
	const bare = parser.parse(annexB(nalUnits(frames[3].data).filter(unit => unit[0] >> 1 < 32)));
	t.is(
		ffmpeg('-f hevc -i - -pix_fmt gray -f rawvideo -', withParameterSets(bare).data).length,
		size.width * size.height,
	);
});
