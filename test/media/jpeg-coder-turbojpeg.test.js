import {testWith} from '../rig/test-with.js';
import {testJpegCoder} from './jpeg-coder-cases.js';

delete process.env.VCONSOLE_NO_TURBOJPEG;
testJpegCoder(testWith('ffmpeg', 'libturbojpeg0'), 'yuv');
