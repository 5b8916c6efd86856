import {array, i32, pointer, u16} from '../struct-types.js';
import {struct} from '../struct.js';

/** An event of linux/input.h. Its time is two words on every ABI, whatever the size of `time_t`. */
export const input_event = struct({reservedForTime: array(pointer, 2), type: u16, code: u16, value: i32});

/** The constants of a camera's button, under the kernel's names. */
export const INPUT = {EV_KEY: 1, KEY_CAMERA: 212} as const;
