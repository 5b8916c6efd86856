import {reasonOf} from '../../../base/errors.js';
import {didYouMean} from '../../../base/text/nearest.js';
import {withoutSecrets} from '../../../base/text/secrets.js';
import type {Rights} from '../../../net/access.js';
import {outputFields} from '../../../protocol/extension-commands.js';
import {struct, type ValueOf} from '../../../protocol/fields.js';
import {invalid} from '../../../protocol/status.js';
import type {Handlers} from '../../core/requests/handler.js';
import type {OutputKind, OutputPlan, OutputRequest} from '../../core/target.js';
import type {WishKind} from '../../core/tasks.js';
import type {VideoNode} from '../../video-node.js';
import {virtualCamera} from '../v4l2/virtual-camera.js';
import {framebuffer} from './framebuffer.js';
import {TargetOutput} from './output.js';
import {publisher} from './publisher.js';

const kinds: OutputKind[] = [virtualCamera, framebuffer, publisher];
const layout = struct(outputFields);

type Fields = ValueOf<typeof layout>;

/** A name from the config stands for its target and options, and only the owner may add to those. */
function resolve({streamId, target, options}: Fields, rights: Rights, {config}: VideoNode): OutputRequest {
	const given = Object.fromEntries(options.map(({name, value}) => [name, value]));
	const name = target.toLowerCase();
	if (!Object.hasOwn(config.outputs, name)) return {streamId, target, options: given, isTrusted: rights === 'owner'};
	if (options.length > 0 && rights !== 'owner') throw new Error(`${name} takes its options from the config`);
	const {target: configured = '', ...rest} = config.outputs[name]!;
	return {streamId, target: configured, options: {...rest, ...given}, isTrusted: true};
}

function plan(fields: Fields, rights: Rights, node: VideoNode): OutputPlan {
	try {
		const request = resolve(fields, rights, node);
		const kind = kinds.find(each => each.matches(request));
		const advice =
			didYouMean(fields.target, Object.keys(node.config.outputs)) ||
			' Use /dev/videoN, /dev/fbN, a URL or a name from the config.';
		if (!kind) throw new Error(`"${fields.target}" is not a target.${advice}`);
		const stray = Object.keys(request.options).find(name => !kind.options.includes(name));
		if (stray) throw new Error(`${stray}= does not go with this target, which takes ${kind.options.join(', ')}`);
		return kind.plan(request, node);
	} catch (error) {
		throw invalid(withoutSecrets(reasonOf(error)));
	}
}

/** Feeds a virtual camera, a framebuffer or a media server. */
export const outputWish: WishKind<Fields> = {
	name: 'output',
	layout,
	target: ({target}) => target,
	check: (fields, rights, node) => void plan(fields, rights, node),
	start: ({fields, rights}, node) =>
		new TargetOutput(node, fields.streamId, withoutSecrets(fields.target), plan(fields, rights, node)),
};

/** Starting and stopping outputs. */
export const outputHandlers: Handlers = {
	startOutput: async (request, {node, caller}) => node.wishes.want(outputWish, request, caller),
	async stopOutput({streamId, target}, {node}) {
		const targets = node.wishes
			.list()
			.flatMap(({kind, fields}) => (kind === outputWish && fields.streamId === streamId ? [kind.target!(fields)] : []));
		// Consoles see a URL without its password, and must be able to stop it by what they see.
		const meant = targets.includes(target) ? target : targets.find(each => withoutSecrets(each) === target);
		await node.wishes.withdraw(outputWish, streamId, meant ?? target);
	},
};
