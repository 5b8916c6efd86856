import {quoteWord} from '../base/text/words.js';
import {findCommand} from '../controller/commands/table.js';
import {listDevices} from '../controller/devices.js';
import {endingLegs, quit, stopRoutesHere} from './actions/quit.js';
import {InputQueue} from './keys/input-queue.js';
import {followNodes} from './model/follow-nodes.js';
import type {Model} from './model/model.js';
import {Pointer} from './mouse/pointer.js';
import {Pictures} from './preview/pictures.js';
import {Terminal} from './terminal/terminal.js';
import {drawingOf} from './view/drawing.js';
import {View} from './view/view.js';

/** How a console is started. */
export type ConsoleOptions = {
	/** The HOST:PORT to connect to from the start. */
	remote: string | undefined;
	/** Resolves, to an exit status, when a signal ends the console. */
	interrupted: Promise<number>;
};

/** The exit status, and what to print once the terminal is given back. */
type Outcome = {status: number; lines: string[]};

export type Ending = Outcome & {
	/** Whether the terminal has hung up, and what was started should keep running. */
	wantsDetach: boolean;
	/** Whether other nodes send to the own node because the user said so. */
	hasRoutesHere: boolean;
};

/** The status that a shell gives after SIGHUP. */
const hungUp = 129;

/** Runs the console on this process's terminal until the user quits. */
export async function runConsole(model: Model, {remote, interrupted}: ConsoleOptions): Promise<Ending> {
	const {local} = model.controller;
	await listDevices(local);
	model.nodes.selectCameraOf(local);

	const terminal = new Terminal(model.controller.config['console.mouse']);
	const view = new View(model, new Pictures(terminal, model.changed), terminal.screen);
	const {draw, drawSoon} = drawingOf(() => view.draw(terminal.size));
	const inputs = new InputQueue(model, new Pointer(model, () => view.targets), draw);
	const ended = new Promise<Outcome>(resolve => {
		const requests = {
			quit: () => resolve({status: 0, lines: []}),
			suspend: () => void terminal.suspend(),
			refresh: () => terminal.refresh(),
		};
		model.on('request', request => requests[request]());
		model.runner.on('succeeded', (command, result) => {
			if (command === 'connect') void selectTarget(model);
			if (command === 'detach') resolve({status: 0, lines: findCommand(command).text(result)});
			if (command !== 'quit' && command !== 'exit') return;
			// The user may yet decide to stay.
			model.shell.hasQuit = false;
			quit(model);
		});
		terminal.on('dropped', () => resolve({status: hungUp, lines: []}));
		void interrupted.then(status => resolve({status, lines: []}));
	});

	model.on('changed', () => drawSoon(false));
	terminal.on('cleared', () => drawSoon(true));
	terminal.on('slowImages', protocol => {
		const advice = `Ctrl-L tries images again, and VCONSOLE_PREVIEW=${protocol} keeps them`;
		model.log.event(`Pictures are now text, since images kept keys waiting. ${advice}.`, 'warning');
		model.tell('The link is slow, so pictures are now text. Ctrl-L tries images again.');
	});
	const onInput: InputQueue['push'] = input => {
		inputs.push(input);
		drawSoon(true);
	};

	terminal.on('key', onInput).on('mouse', onInput);
	const stopFollowing = followNodes(model);
	terminal.open();
	if (remote) void model.runner.runTyped(`connect ${quoteWord(remote)}`);
	try {
		const outcome = await ended;
		const isHungUp = outcome.status === hungUp;
		const wantsDetach = isHungUp && model.shell.canDetach && model.controller.config['console.detach_on_hangup'];
		model.streams.refresh();
		const ending = endingLegs(model);
		if (isHungUp && !wantsDetach && !model.company.hasOthers) await stopRoutesHere(model, ending);
		return {...outcome, wantsDetach, hasRoutesHere: ending.some(({session}) => !session.isLocal)};
	} finally {
		stopFollowing();
		await terminal.close();
	}
}

/** Selects the first camera of the node that `connect` picked, unless the user has moved on by the time it answers. */
async function selectTarget({shell: {target}, nodes, changed}: Model): Promise<void> {
	const before = nodes.selected;
	if (before?.session === target) return;
	await listDevices(target).catch(() => {});
	if (nodes.selected?.key === before?.key) nodes.selectCameraOf(target);
	changed();
}
