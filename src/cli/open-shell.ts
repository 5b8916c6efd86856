import {Controller} from '../controller/controller.js';
import {Shell} from '../controller/shell.js';
import type {NodeEvent} from '../protocol/state.js';
import type {OwnNode} from './own-node.js';

export type OpenShell = {
	shell: Shell;
	/** Ends the controller, and the node too unless that is a service. */
	close: () => Promise<void>;
};

/** A shell on a controller of the own node. `warn` gets that node's warnings, those from its start too. */
export async function openShell(own: OwnNode, isLive: boolean, warn: (text: string) => void): Promise<OpenShell> {
	const controller = new Controller({config: own.config, connectLocal: own.connect, isLive});
	const close = async (): Promise<void> => {
		await controller.close();
		await own.release(controller.local.hello?.isService ?? false);
	};

	for (const warning of own.warnings) warn(warning);
	controller.local.on('event', ({kind, text}: NodeEvent) => kind === 'warning' && warn(text));
	try {
		await controller.start();
	} catch (error) {
		await close();
		throw error;
	}

	return {shell: new Shell(controller, own.canDetach), close};
}
