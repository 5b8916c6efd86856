import {testWith} from '../rig/test-with.js';
import {testJpegCoder} from './jpeg-coder-cases.js';

process.env.VCONSOLE_NO_TURBOJPEG = '1';
testJpegCoder(testWith('ffmpeg'), 'rgb');
