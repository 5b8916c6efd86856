import {createSupportsTerminalGraphics} from 'supports-terminal-graphics';
import type {Abilities} from './abilities.js';
import type {Size} from './area.js';
import type {Answers} from './queries.js';

const imageProtocols = ['kitty', 'iterm', 'sixel'] as const;
const blockSets = ['blocks', 'quadrants', 'sextants'] as const;
export type ImageProtocol = (typeof imageProtocols)[number];

/** How a terminal is given pictures. */
export type Graphics = Abilities & {
	/** Without one, pictures are text. */
	protocol: ImageProtocol | undefined;
	/** Whether the user has named the protocol. */
	isChosen: boolean;
	/** The characters of a picture that is text. `blocks` are half blocks. */
	glyphs: (typeof blockSets)[number];
	/** In pixels. */
	cell: Size;
	sixelColours: number;
	tmux: Answers['tmux'];
};

/** A VT340's, and near enough for any terminal that scales images itself. */
const usualCell = {width: 10, height: 20};
/** With fewer, text looks better. */
const leastSixelColours = 64;

/** These draw sextants themselves. Few fonts have them. */
const drawsSextants = /^(kitty|foot|wezterm|ghostty|vte)/i;
/** These take JPEG, which is far smaller than kitty's PNG. So does Konsole, but it never erases such an image. */
const takesItermImages = /^(iterm2|wezterm|mintty)/i;
/** These can tie an image to text cells, which tmux then moves and hides like any text. */
const hasPlaceholders = /^(ghostty|kitty\((?!0\.(1?\d|2[0-7])\.))/i;

/** Whether tmux or screen is between this process and the terminal. */
export const isMultiplexed = ({TMUX, TERM = ''}: NodeJS.ProcessEnv): boolean =>
	Boolean(TMUX) || /^(screen|tmux)/.test(TERM);

function protocolOf(answers: Answers, env: NodeJS.ProcessEnv): ImageProtocol | undefined {
	const {name = '', tmux, cell, hasSixel, sixelColours = Infinity} = answers;
	const sixel = hasSixel && cell && sixelColours >= leastSixelColours ? 'sixel' : undefined;
	if (tmux) return tmux.passesThrough && hasPlaceholders.test(name) ? 'kitty' : sixel;
	// A multiplexer inherits the variables of the terminal around it, but drops its images.
	if (isMultiplexed(env)) return undefined;
	if (takesItermImages.test(name)) return 'iterm';
	if (answers.hasKittyImages) return 'kitty';
	// VS Code's images are off by default. When they are on, it says that it has sixel.
	if (env.TERM_PROGRAM === 'vscode') return sixel;
	const {kitty, iterm2} = createSupportsTerminalGraphics();
	return kitty ? 'kitty' : iterm2 ? 'iterm' : sixel;
}

/** Chooses from a terminal's answers, and from the environment where it has given none. */
export function graphicsOf(abilities: Abilities, answers: Answers, env: NodeJS.ProcessEnv): Graphics {
	const {name = '', hasTrueColour, cell = usualCell, sixelColours = 256} = answers;
	const hasColour = abilities.colours !== 'none';
	const chosen = env.VCONSOLE_PREVIEW?.toLowerCase();
	const chosenGlyphs = blockSets.find(each => each === chosen);
	const chosenProtocol = imageProtocols.find(each => each === chosen);
	// The fonts of Linux's own console have only half blocks.
	const glyphs =
		chosenGlyphs ?? (env.TERM === 'linux' ? 'blocks' : drawsSextants.test(name) ? 'sextants' : 'quadrants');
	return {
		...abilities,
		...(hasColour && hasTrueColour && {colours: 'true'}),
		protocol: hasColour && !chosenGlyphs ? (chosenProtocol ?? protocolOf(answers, env)) : undefined,
		isChosen: chosenProtocol !== undefined,
		glyphs: hasColour && abilities.hasUnicode ? glyphs : 'blocks',
		cell,
		sixelColours: Math.min(256, sixelColours),
		tmux: answers.tmux,
	};
}
