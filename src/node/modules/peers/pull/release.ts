import {thisBox} from '../../../../net/box.js';
import {f64, str8, struct, u16, type ValueOf} from '../../../../protocol/fields.js';
import type {NodeContext} from '../../../core/module.js';
import type {TaskKind} from '../../../core/task.js';
import {FarNode, type FarNodeContext} from './far-node.js';

const layout = struct({streamId: u16, queueId: str8, node: str8, box: str8, until: f64});
const retryMs = 3000;

/**
 * Tells a node that was away when a recording of its source was stopped that it can stop keeping the frames. After
 * `until` that node has given up by itself.
 */
export const releaseKind = (
	context: FarNodeContext & Pick<NodeContext, 'reconciler'>,
): TaskKind<ValueOf<typeof layout>> => ({
	name: 'release',
	layout,
	target: ({queueId, box}) => `${queueId} ${box}`,

	start(task) {
		const {queueId, node, until} = task.fields;
		const far = new FarNode(context, node, task);
		const tell = async (signal: AbortSignal): Promise<void> => {
			if (Date.now() < until) {
				const session = await far.connect(signal);
				await session.request('stopPull', {streamId: 0, queueId, box: thisBox()}).finally(async () => session.close());
			}

			task.cancel();
		};

		const resource = context.reconciler.add<'pending' | 'done'>({
			name: `release of a stopped recording's queue on ${node}`,
			rest: 'pending',
			wanted: () => 'done',
			retryMs: () => retryMs,
			transitions: [{from: 'pending', to: 'done', run: tell}],
		});
		return {
			async stop() {
				far.close();
				await resource.retire();
			},
		};
	},
});
