import {defaultConfig} from '../../config/config.js';
import {Connection, connectionLimits} from '../../net/connection.js';
import {connectToService} from '../../net/service-socket.js';
import {print} from '../process.js';

/** Ends this machine's service, and waits until it has let go of its cameras and files. */
export async function run(): Promise<number> {
	const socket = await connectToService();
	if (!socket) throw new Error('no service is running for this user');
	await new Promise((resolve, reject) => {
		new Connection(socket, connectionLimits(defaultConfig()), {closed: resolve}).request('shutDown', {}).catch(reject);
	});
	print('the service has stopped');
	return 0;
}
