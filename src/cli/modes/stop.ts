import {connectToService} from '../../net/service-socket.js';
import {print} from '../process.js';
import {greetService, noServiceError, shutDown} from '../service/client.js';
import {followSudo} from '../service/sudo.js';

/** Ends this machine's service, and waits until it has let go of its cameras and files. */
export async function run(): Promise<number> {
	await followSudo();
	// A service that hangs would take the request much later, when nobody expects it to stop.
	await greetService();
	const socket = await connectToService();
	if (!socket) throw await noServiceError();
	await shutDown(socket);
	print('the service has stopped');
	return 0;
}
