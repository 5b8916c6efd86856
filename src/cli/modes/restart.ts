import {reasonOf} from '../../base/errors.js';
import {connectToService, servicePath} from '../../net/service-socket.js';
import {print, UsageError} from '../process.js';
import {checkStart} from '../service/check-start.js';
import {greetService, noServiceError, serviceStarted, shutDown, type Hello} from '../service/client.js';
import {leaveNote, readRecord, recordedDirectory, takeNote} from '../service/record.js';
import {followSudo} from '../service/sudo.js';
import {startUnit} from '../service/systemd.js';
import {installedUnit, unitCommand} from '../service/unit-files.js';

/** Restarts this machine's service with its flags and routes. It reads its config again, and runs the installed code. */
export async function run(): Promise<number> {
	await followSudo();
	const running = await greetService();
	const {name, port} = running ? await restart(running) : await startStopped();
	print(`the service has restarted: ${name} is running on port ${port}`);
	return 0;
}

async function restart(running: Hello): Promise<Hello> {
	const {nonce} = running;
	const record = readRecord();
	if (record?.nonce !== nonce) {
		throw new Error(
			'the service is an older vconsole, which cannot restart itself. Use `systemctl restart`, or `vconsole stop` and then `vconsole --service`.',
		);
	}

	await checkStart(record, {running, earlierDirectory: recordedDirectory(record)}).catch((error: unknown) => {
		throw new UsageError(`${reasonOf(error).replace(/(?<![.?])$/, '.')} The service is left running.`, {cause: error});
	});
	const socket = await connectToService();
	if (!socket) throw await noServiceError();
	takeNote('failure');
	if (!leaveNote('restart', String(nonce))) throw new Error(`cannot write beside ${servicePath()}. Is the disk full?`);
	await shutDown(socket);
	return serviceStarted().catch((error: unknown) => {
		throw new Error(`the service has stopped, and has not come up again: ${reasonOf(error)}`, {cause: error});
	});
}

async function startStopped(): Promise<Hello> {
	const unit = installedUnit();
	if (!unit) throw await noServiceError();
	if (unit.kind === 'system' && process.getuid!() !== 0)
		throw new Error(`the service is stopped, and only root can start its unit: ${unitCommand(unit, 'start')}`);
	if (unit.kind === 'user' && process.geteuid!() !== process.getuid!())
		throw new Error('the service is stopped, and is a user unit. Run `vconsole restart` without sudo.');
	return startUnit(unit);
}
