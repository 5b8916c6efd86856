import {isListening, servicePath} from '../../net/service-socket.js';
import {printError} from '../process.js';
import {becomeInvokingUser, invokingUser} from './account.js';
import {installedUnit} from './unit-files.js';

const hasService = async (): Promise<boolean> => (await isListening(servicePath())) || installedUnit() !== undefined;

/** Under sudo, turns to the invoking user's service, unless root has a service. */
export async function followSudo(): Promise<void> {
	if (!invokingUser() || (await hasService())) return;
	const {name} = becomeInvokingUser();
	if (await hasService()) printError(`note: root has no service, so this is for the service of ${name}`);
}
