// Takes the steps of a start that can fail and that leave nothing behind, with the start's own code.
import {errorCode, reasonOf} from '../../base/errors.js';
import type {Config} from '../../config/config.js';
import {Listener} from '../../net/listener.js';
import type {NodeContext} from '../../node/core/module.js';
import {checkStartupCommand} from '../../node/modules/automation/startup.js';
import {webModule} from '../../node/modules/web/module.js';
import {VideoNode} from '../../node/video-node.js';
import {fromProblem, type Finding} from './finding.js';
import {holderOf} from './port-holder.js';
import type {Survey} from './survey.js';

/** The parts of a node that is never started. The key file has a check of its own. */
export const unstartedNode = (config: Config): NodeContext => new VideoNode({...config, 'access.key_file': ''}).context;

function checkStartupCommands(config: Config): Finding[] {
	// A node that is read-only runs none of them.
	return (config['node.read_only'] ? [] : config['startup.command']).flatMap(line => {
		try {
			checkStartupCommand(line);
			return [];
		} catch (error) {
			const fix = 'Correct that line, since no node starts with it. `help` in the console lists the commands';
			return [{subject: 'config', level: 'problem', finding: reasonOf(error), fix}];
		}
	});
}

/** A port that is taken is no problem if the node that this config is for has it. */
async function checkPort(
	port: number,
	listen: () => Promise<void>,
	{service, nodes}: Survey,
	config: Config,
): Promise<Finding[]> {
	try {
		await listen();
		return [];
	} catch (error) {
		const verdict = fromProblem(reasonOf(error), 'Correct that setting');
		const holder = errorCode((error as Error).cause) === 'EADDRINUSE' ? holderOf(port) : undefined;
		if (!holder) return [{subject: 'config', ...verdict}];
		if (holder.pid === process.pid)
			return [{subject: 'config', ...verdict, finding: `node.tcp_port and http.listen both name port ${port}`}];
		const node = nodes.find(({isHere, hello}) => {
			const own = isHere && hello && holderOf(hello.port);
			return own && own.pid === holder.pid && own.uid === holder.uid;
		});
		if (node && (node === service || node.name === config['node.name'])) return [];
		const who = node
			? `the node ${node.name}`
			: holder.pid
				? `${holder.program}, pid ${holder.pid}`
				: `of user ${holder.uid}`;
		return [{subject: 'config', ...verdict, finding: `${verdict.finding} (${who})`}];
	}
}

/** Finds what would stop a node from starting with this config. */
export async function checkStart(node: NodeContext, survey: Survey): Promise<Finding[]> {
	const {config, access} = node;
	const listener = new Listener({config, access, warn() {}}, async socket => void socket.destroy());
	const listenAsNode = async (): Promise<void> => void (await listener.listen());
	const listenForHttp = async (): Promise<void> => {
		const stop = await webModule(node).start?.();
		await stop?.();
	};

	const findings = [
		...checkStartupCommands(config),
		...(config['node.tcp_port'] ? await checkPort(config['node.tcp_port'], listenAsNode, survey, config) : []),
		...(await checkPort(config['http.listen']?.port ?? 0, listenForHttp, survey, config)),
	];
	// Held until now, so that one port given for both is found.
	listener.close();
	return findings;
}
