import {Controller} from '../controller/controller.js';
import {Shell, type Outcome} from '../controller/shell.js';
import type {NodeEvent} from '../protocol/state.js';
import {isSubcommand} from './flags.js';
import type {OwnNode} from './own-node.js';
import {interrupt} from './process.js';

export type OpenShell = {
	shell: Shell;
	/** The node that `--ssh` leads to. */
	farBox?: string;
	/** The warnings that come as a console ends, and so must be printed again below its screen. */
	lastWords: string[];
	/** Ends the controller, and the node too unless that is a service or others use it. */
	close: () => Promise<void>;
};

/** `status` says what the own node is doing. This shell adds what it is not doing. */
class OwnShell extends Shell {
	afterStatus: (() => Promise<void>) | undefined;

	override async run(...request: Parameters<Shell['run']>): Promise<Outcome | undefined> {
		const outcome = await super.run(...request);
		if (outcome?.ok && outcome.command === 'status') {
			const {name, port} = outcome.result as {name: string; port: number};
			const {hello} = this.controller.local;
			if (name === hello?.name && port === hello.port) await this.afterStatus?.();
		}

		return outcome;
	}

	protected override hintFor(word: string): string {
		const hint = isSubcommand(word) ? ` It is run from the system's shell, as \`vconsole ${word}\`.` : '';
		return super.hintFor(word) || hint;
	}
}

/** A shell on a controller of the own node. `warn` gets that node's warnings, those from its start too. */
export async function openShell(own: OwnNode, isLive: boolean, warn: (text: string) => void): Promise<OpenShell> {
	const {config} = own;
	const controller = new Controller({config, connectLocal: own.connect, isLive});
	const {local} = controller;
	const lastWords: string[] = [];
	const close = async (): Promise<void> => {
		await controller.close();
		await own.release(local.hello?.isService ?? false);
	};

	const tellOfSavedRoutes = async (): Promise<void> => {
		if (local.hello?.isService || config['node.state_dir'] || own.firstTarget) return;
		const notice = await (await import('./service/saved-routes.js')).savedRoutesNotice();
		if (notice) warn(notice);
	};

	for (const warning of own.warnings) warn(warning);
	local.on('event', ({kind, text, details}: NodeEvent) => {
		const {isService, setAside, exitStatus} = Object.fromEntries(details.map(({name, value}) => [name, value]));
		if (kind === 'warning') warn(text);
		// Another console or a script may have detached the node.
		if (isService && local.hello) local.hello.isService = true;
		const isEnding = exitStatus !== undefined && !own.isShared;
		if (setAside || isEnding) lastWords.push(text);
		if (isEnding) interrupt(Number(exitStatus));
	});
	let farBox: string | undefined;
	try {
		await controller.start();
		farBox = await own.firstTarget?.(controller);
		if (!isLive && own.isShared && !local.hello!.isService) await local.request('endWithConnection', {});
		if (isLive) await tellOfSavedRoutes();
	} catch (error) {
		await close();
		throw error;
	}

	const shell = new OwnShell(controller, own.canDetach);
	shell.afterStatus = tellOfSavedRoutes;
	if (isLive) shell.nodeNames = 'inLinesToo';
	return {shell, farBox, lastWords, close};
}
