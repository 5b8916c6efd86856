// Runs `vconsole __link` on another box with the user's own ssh. Its input and output are then that box's private socket.
import {Duplex} from 'node:stream';
import {Program} from '../base/program.js';
import {version} from '../base/version.js';

export type SshSite = {ssh: string; program?: string; controlPath?: string};

/** What `vconsole __link` prints first. A login script may print anything before it. */
export const linkGreeting = '\nvconsole link 1\n';

/**
 * What the far vconsole is run for. `probe` answers and ends. `visit` and `link` join the node there. If none is running,
 * `visit` starts one in more cases.
 */
export type Errand = 'probe' | 'visit' | 'link';

/** ssh could not log in. */
export class LoginRefused extends Error {}

const maxNoiseBytes = 65_536;
const greetingTimeoutMs = 30_000;

/** A command gets none of the PATH that an interactive shell sets up, which is where npm and nvm install. */
const usualPlaces = '"$HOME"/.local/bin "$HOME"/.npm-global/bin "$HOME"/.nvm/versions/node/*/bin /usr/local/bin';
const findAndRun = `command -v vconsole >/dev/null || for d in ${usualPlaces}; do [ -x "$d/vconsole" ] && PATH="$d:$PATH"; done; exec vconsole "$@"`;

/** The options that keep the user's config for this host from getting in a link's way, and that notice a dead network. */
export const sshOptions = (controlPath: string | undefined): string[] =>
	[
		...['ClearAllForwardings=yes', 'RemoteCommand=none', 'RequestTTY=no', 'ForwardX11=no', 'ForwardAgent=no'],
		...['ConnectTimeout=10', 'ServerAliveInterval=3', 'ServerAliveCountMax=3'],
		...(controlPath ? [`ControlPath="${controlPath}"`] : []),
	].flatMap(option => ['-o', option]);

/** Resolves once the far vconsole has answered. The socket's error then says why ssh has ended. */
export async function connectBySsh(site: SshSite, signal: AbortSignal, errand: Errand): Promise<Duplex> {
	const {ssh, program: vconsole = `sh -c '${findAndRun}' sh`, controlPath} = site;
	const options = [...sshOptions(controlPath), '-o', 'BatchMode=yes', '-o', 'ControlMaster=no'];
	let errors = '';
	const program = new Program(['ssh', ...options, '--', ssh, `${vconsole} __${errand}`], {
		explain: (reason, written) => ((errors = written), reason),
	});
	const stop = (): void => void program.stop();
	const timer = setTimeout(stop, greetingTimeoutMs);
	signal.addEventListener('abort', stop);
	try {
		if (await skipToGreeting(program)) return asSocket(program);
		if (!program.stdout.readableEnded) stop();
		throw explain(site, await program.ended, program.exitCode, errors);
	} finally {
		clearTimeout(timer);
		signal.removeEventListener('abort', stop);
	}
}

/** The far end sends nothing more until it is asked, so no byte follows the greeting. */
async function skipToGreeting({stdout}: Program): Promise<boolean> {
	let text = '';
	try {
		for await (const chunk of stdout.iterator({destroyOnReturn: false}) as AsyncIterable<Buffer>) {
			text += chunk.toString('latin1');
			if (text.endsWith(linkGreeting) || text.length > maxNoiseBytes) break;
		}
	} catch {
		// The program's end tells why.
	}

	return text.endsWith(linkGreeting);
}

function asSocket(program: Program): Duplex {
	const socket = new Duplex({
		read() {},
		write: (chunk: Buffer, _encoding, done) => void program.stdin.write(chunk, () => done()),
		writev: (chunks, done) =>
			void program.stdin.write(Buffer.concat(chunks.map(({chunk}) => chunk as Buffer)), () => done()),
		destroy: (error, done) => void (program.stop(), done(error)),
	});
	program.stdout.on('data', (chunk: Buffer) => socket.push(chunk));
	void program.ended.then(reason => socket.destroy(new Error(reason)));
	return socket.on('error', () => {});
}

function explain({ssh, program}: SshSite, reason: string, status: number | undefined, errors: string): Error {
	const install = `Install vconsole ${version} or later there: in its source folder, run npm install --global "./$(npm pack --silent)"`;
	if (status === 127 && /\bnode\b.*No such file/.test(errors))
		return new Error(`vconsole on ${ssh} finds no Node. Install Node 20.16 or later there`);
	if (status === 127) {
		const other = program
			? `Or mend its site's program, which is ${program}`
			: "If it is there, name it as a site's `program` in the config";
		return new Error(`${ssh} has no vconsole. ${install}. ${other}`);
	}

	// An earlier vconsole takes the word for a config file.
	if (status === 2 && /__(link|visit|probe)/.test(errors))
		return new Error(`the vconsole on ${ssh} is too old. ${install}`);
	if (status === 255 && /permission denied|host key|authentication failures/i.test(errors))
		return new LoginRefused(
			`${reason.replace(/\.$/, '')}. \`ssh ${ssh}\` must log in with no prompt, as it does with a key`,
		);
	if (reason.startsWith('cannot run')) return new Error(`${reason}. Install the package openssh-client`);
	return new Error(status === undefined || status === 0 ? `vconsole on ${ssh} did not answer (${reason})` : reason);
}
