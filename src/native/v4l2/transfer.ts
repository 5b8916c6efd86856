import {libc} from '../libc.js';

/** libc's `read`, for drivers without streaming and for input events. */
export const read = libc.func('intptr_t read(int fd, void *buffer, size_t length)');

/** libc's `write`, for video outputs. */
export const write = libc.func('intptr_t write(int fd, const void *buffer, size_t length)');
