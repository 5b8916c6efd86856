import {reasonOf} from '../../base/errors.js';
import type {Config} from '../../config/config.js';
import type {NodeContext} from '../../node/core/module.js';
import {VideoNode} from '../../node/video-node.js';
import {describeHolder, holdersOf, isSameHolder, type PortHolder} from '../service/port-holder.js';
import {startProblems} from '../service/start-problems.js';
import {fromProblem, type Finding} from './finding.js';
import type {Survey} from './survey.js';

/** The parts of a node that is never started. The key file has a check of its own. */
export const unstartedNode = (config: Config): NodeContext => new VideoNode({...config, 'access.key_file': ''}).context;

/** Finds what would stop a node from starting with this config. */
export async function checkStart(node: NodeContext, {service, nodes}: Survey): Promise<Finding[]> {
	const here = nodes.filter(({isHere, hello}) => isHere && hello);
	const nameOf = (holder: PortHolder): string => {
		const found = here.find(({hello}) => holdersOf(hello!.port).some(each => isSameHolder(each, holder)));
		return found ? `the node ${found.name}` : describeHolder(holder);
	};

	// A port that is taken is no problem if the node that this config is for has it.
	const own = here.filter(each => each === service || each.name === node.config['node.name']);
	const ownPorts = own.map(({hello}) => hello!.port);
	return (await startProblems(node, ownPorts)).map(({step, error, holder}) => {
		if (step === 'startup') {
			const fix = 'Correct that line, since no node starts with it. `help` in the console lists the commands';
			return {subject: 'config', level: 'problem', finding: reasonOf(error), fix};
		}

		const verdict = fromProblem(reasonOf(error), 'Correct that setting');
		return {subject: 'config', ...verdict, ...(holder && {finding: `${verdict.finding} (${nameOf(holder)})`})};
	});
}
