import {connectToService} from '../../net/service-socket.js';
import {print} from '../process.js';
import {noServiceError, shutDown} from '../service/client.js';

/** Ends this machine's service, and waits until it has let go of its cameras and files. */
export async function run(): Promise<number> {
	const socket = await connectToService();
	if (!socket) throw await noServiceError();
	await shutDown(socket);
	print('the service has stopped');
	return 0;
}
