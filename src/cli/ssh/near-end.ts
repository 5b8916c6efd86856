// `vconsole --ssh`: a node of its own here, for windows, whose one link leads to the far box.
import {once} from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {childProcess} from '../../base/lazy-builtins.js';
import {toSiteName} from '../../base/node-name.js';
import {defaultConfig, type Config, type ConfigKey} from '../../config/config.js';
import type {Controller} from '../../controller/controller.js';
import {linksSettled} from '../../controller/find-node.js';
import {connectBySsh, LoginRefused, sshOptions, type SshSite} from '../../net/ssh.js';

export type SshLogin = {config: Config; logOut: () => Promise<void>};

/** These belong to this machine's usual node, which may be running too. */
const usualNodeKeys: ConfigKey[] = [
	...(['node.tcp_port', 'node.state_dir', 'access.open', 'discovery.peers', 'gateway.serve'] as const),
	...(['http.listen', 'rtsp.listen', 'startup.command'] as const),
];

/**
 * Checks that the box has vconsole, and gives the config of the node that is to link to it.
 * @param flagged The keys that flags have set.
 */
export async function logIn(target: string, usual: Config, flagged: string[]): Promise<SshLogin> {
	const host = /([^@/]+?)(:\d+)?$/.exec(target)![1]!;
	const [name, section] = Object.entries(usual.sites).find(([, {ssh}]) => ssh === target) ?? [toSiteName(host), {}];
	const site = {...section, ssh: target, share: false};
	let master: Master | undefined;
	try {
		await probe(site).catch(async (error: unknown) => {
			if (!(error instanceof LoginRefused) || !process.stderr.isTTY) throw error;
			master = await logInByHand(target);
			await probe({...site, controlPath: master.controlPath});
		});
	} catch (error) {
		await master?.close();
		throw error;
	}

	const defaults = defaultConfig();
	const config = {
		...usual,
		...Object.fromEntries(usualNodeKeys.filter(key => !flagged.includes(key)).map(key => [key, defaults[key]])),
		...({'discovery.enabled': false, 'button.listen': 'never'} as const),
		sites: {[name]: {...site, controlPath: master?.controlPath}},
		isPrivate: true,
	};
	return {config, logOut: async () => master?.close()};
}

/** The name of the far box's own node, once the link is up. Throws why it is not. */
export async function farBoxOf(controller: Controller): Promise<string> {
	await linksSettled(controller);
	const [{state, reason, way, gateway}] = controller.sites as [Controller['sites'][number]];
	const box = controller.peers.find(({nonce}) => nonce === gateway);
	if (state !== 'live' || !box) throw new Error(reason || `${way} does not answer`);
	return box.name;
}

const probe = async (site: SshSite): Promise<void> =>
	void (await connectBySsh(site, new AbortController().signal, 'probe')).destroy();

type Master = {controlPath: string; close(): Promise<void>};

/** The node has no terminal. So ssh asks its questions here, and leaves a connection behind for the node to use. */
async function logInByHand(target: string): Promise<Master> {
	const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'vconsole-ssh-'));
	const controlPath = path.join(directory, 'control');
	const ssh = async (options: string[], stderr: number | 'ignore'): Promise<unknown> => {
		const args = [...sshOptions(controlPath), ...options, '--', target];
		return (await once(childProcess().spawn('ssh', args, {stdio: ['ignore', 'ignore', stderr]}), 'exit'))[0];
	};

	const close = async (): Promise<void> => {
		await ssh(['-O', 'exit'], 'ignore');
		fs.rmSync(directory, {recursive: true, force: true});
	};

	// If this process is killed, the connection ends by itself once it is unused.
	if ((await ssh(['-N', '-f', '-o', 'ControlMaster=yes', '-o', 'ControlPersist=60'], 2)) === 0)
		return {controlPath, close};
	await close();
	throw new Error(`ssh could not log in to ${target}`);
}
