import {loadGl, rendererOf} from '../../../../../native/gl/functions.js';
import {startGlfw} from '../../../../../native/glfw/library.js';
import {GlfwWindow} from '../../../../../native/glfw/window.js';
import type {Conversation, Role} from '../../helper-protocol.js';

/** Makes a window that is never shown, and answers with the renderer that would draw it. */
export const describeGraphics: Role<Conversation> = (_start, link) => {
	startGlfw(link.fail);
	new GlfwWindow('vconsole', {x: 0, y: 0, width: 16, height: 16});
	return rendererOf(loadGl());
};
