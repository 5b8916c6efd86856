import {reasonOf} from '../../../base/errors.js';
import {didYouMean} from '../../../base/text/nearest.js';
import {withoutSecrets} from '../../../base/text/sanitize.js';
import {rememberSecretsIn} from '../../../base/text/secrets.js';
import type {Config} from '../../../config/config.js';
import type {Rights} from '../../../net/access.js';
import {outputFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {invalid} from '../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import type {Target, TargetRequest} from '../../core/target.js';
import type {TaskKind} from '../../core/tasks.js';
import {framebuffer} from './framebuffer.js';
import {OutputNames} from './output-names.js';
import {Output, type OutputContext} from './output.js';
import {publisher} from './publisher.js';

const layout = struct(outputFields);

type Context = OutputContext & Pick<NodeContext, 'config' | 'tasks' | 'targets'>;
type Fields = ValueOf<typeof layout>;

/** A name from the config stands for its target and options, and only the owner may add to those. */
function resolve({streamId, target, options}: Fields, rights: Rights, config: Config): TargetRequest {
	const given = Object.fromEntries(options.map(({name, value}) => [name, value]));
	const name = target.toLowerCase();
	if (!Object.hasOwn(config.outputs, name)) return {streamId, target, options: given, isTrusted: rights === 'owner'};
	if (options.length > 0 && rights !== 'owner') throw new Error(`${name} takes its options from the config`);
	const {target: configured = '', ...rest} = config.outputs[name]!;
	return {streamId, target: configured, options: {...rest, ...given}, isTrusted: true};
}

function plan(fields: Fields, rights: Rights, {config, targets}: Context): Target {
	try {
		const request = resolve(fields, rights, config);
		// A peer must not choose what the log leaves out.
		if (request.isTrusted) rememberSecretsIn(request.target);
		const kind = targets.find(each => each.matches(request));
		const advice =
			didYouMean(fields.target, Object.keys(config.outputs)) ||
			' Use /dev/videoN, /dev/fbN, a URL or a name from the config.';
		if (!kind) throw new Error(`"${fields.target}" is not a target.${advice}`);
		const stray = Object.keys(request.options).find(name => !kind.options.includes(name));
		if (stray) throw new Error(`${stray}= does not go with this target, which takes ${kind.options.join(', ')}`);
		return kind.plan(request);
	} catch (error) {
		throw invalid(withoutSecrets(reasonOf(error)));
	}
}

/** Feeds targets: framebuffers, media servers, and those that other modules bring. */
export function outputsModule(context: Context): ModuleParts {
	const {tasks, config} = context;
	const targetsOf = (streamId: number): string[] =>
		tasks
			.list()
			.flatMap(task =>
				task.kind === kind && task.fields.streamId === streamId ? [task.kind.target!(task.fields)] : [],
			);
	const names = new OutputNames(targetsOf);
	const kind: TaskKind<Fields> = {
		name: 'output',
		layout,
		target: ({target}) => target,
		check: (fields, rights) => void plan(fields, rights, context),
		start({fields, rights}) {
			const {streamId, target} = fields;
			const planned = plan(fields, rights, context);
			return new Output(context, streamId, names.add(streamId, target), planned, rights === 'peer');
		},
	};

	return {
		tasks: [kind],
		targets: [framebuffer, publisher(config)],
		handlers: {
			startOutput: async (request, {caller}) => tasks.start(kind, request, caller),
			async stopOutput({streamId, target}, {caller}) {
				await tasks.stop(kind, streamId, names.find(streamId, target) ?? target, caller);
			},
		},
	};
}
