import fs from 'node:fs/promises';

const portInHex = (port = ''): string => `:${Number(port).toString(16).toUpperCase().padStart(4, '0')}`;

/**
 * The bytes that sshd has sent and the client has yet to get. 0 if there is no such connection.
 * @param connection As in SSH_CONNECTION: the client's address and port, and then the server's.
 */
export async function sshBacklog(connection: string): Promise<number> {
	const [, clientPort, , serverPort] = connection.split(' ');
	if (!serverPort) return 0;
	const row = new RegExp(`${portInHex(serverPort)} \\w+${portInHex(clientPort)} 01 (\\w+):`);
	for (const table of ['tcp', 'tcp6']) {
		const [, queued] = row.exec(await fs.readFile(`/proc/net/${table}`, 'latin1').catch(() => '')) ?? [];
		if (queued) return Number.parseInt(queued, 16);
	}

	return 0;
}
