import {ConfigError, errorCode, reasonOf} from '../../base/errors.js';
import {InUse} from '../../net/service-socket.js';

/** System errors that stay until someone changes the settings or the installation. */
const lastingCodes = ['EACCES', 'EPERM', 'EINVAL', 'EAFNOSUPPORT', 'ERR_MODULE_NOT_FOUND', 'ERR_DLOPEN_FAILED'];

/** Whether a start may work later: when an address has come, or a port is free. The node's own refusals never do. */
export function mayHeal(error: unknown): boolean {
	if (!(error instanceof Error) || error instanceof ConfigError) return false;
	if (error instanceof InUse) return true;
	const code = errorCode(error);
	return code ? !lastingCodes.includes(code) : mayHeal(error.cause);
}

/** A failure that cannot heal becomes a ConfigError, whose exit status keeps systemd from trying again. */
export const asStartFailure = (error: unknown): unknown =>
	mayHeal(error) ? error : new ConfigError(reasonOf(error), {cause: error});
