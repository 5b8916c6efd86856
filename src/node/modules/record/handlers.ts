import type {Handlers} from '../../core/requests/handler.js';
import {listRecordings} from './files.js';
import {recordWish} from './module.js';

/** Starting, stopping and listing recordings. */
export const recorderHandlers: Handlers = {
	startRecord: async (request, {node, caller}) => node.wishes.want(recordWish, request, caller),
	stopRecord: async ({streamId}, {node}) => node.wishes.withdraw(recordWish, streamId),
	async listRecordings(_request, {node}) {
		const directory = node.config['node.media_dir'];
		return {directory, recordings: await listRecordings(directory)};
	},
};
