import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {quoteWord} from '../../base/text/words.js';
import {version} from '../../base/version.js';
import {connectToService, consolePath, isListening} from '../../net/service-socket.js';
import {serviceWords, type Invocation, type NodeArguments} from '../command-line.js';
import {print, printError, UsageError} from '../process.js';
import {asRoot, becomeInvokingUser, type Account} from '../service/account.js';
import {checkStart} from '../service/check-start.js';
import {greetService, shutDown} from '../service/client.js';
import {readRecord, recordedDirectory} from '../service/record.js';
import {cliScript} from '../service/start-again.js';
import {checkSystemd, linger, logCommand, propertyOf, startUnit, systemctl} from '../service/systemd.js';
import {isEnabled, systemUnit, userUnit, type Unit} from '../service/unit-files.js';
import {unitText, type UnitPlan} from '../service/unit-text.js';

/** What decides where vconsole finds its files and its cameras. libcamerify sets LD_PRELOAD. */
const passedVariables = ['XDG_CONFIG_HOME', 'XDG_STATE_HOME', 'XDG_DATA_HOME', 'VCONSOLE_SOCKET', 'LD_PRELOAD'];
const systemPath = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];

/** Installs and starts the service's unit: a system unit for root or under sudo, and else a user unit. */
export async function run(invocation: Invocation): Promise<number> {
	const isRoot = process.getuid!() === 0;
	const account = becomeInvokingUser();
	const [system, user] = [systemUnit(account.name), userUnit()];
	const unit = isRoot ? system : user;
	checkRunnable(account);
	invocation.loadConfig(invocation.argument);

	const [running, record] = [await greetService(), readRecord()];
	if (!running && (await isListening(consolePath())))
		throw new Error('a console is open. Quit it, or `detach` there to keep its routes. Then run this command again.');
	// The record outlasts its service, as the routes do, which may depend on its flags.
	const isRecorded = !running || running.nonce === record?.nonce;
	const earlier = isRecorded ? record : undefined;
	const nodeArguments = merge(invocation.isOn('reset') ? undefined : earlier, invocation.nodeArguments);
	const earlierDirectory = recordedDirectory(earlier);
	const directory = await checkStart(nodeArguments, {running, earlierDirectory, isNewUnit: true}).catch(
		(error: unknown) => {
			tellOfKept(nodeArguments, invocation.nodeArguments);
			throw error;
		},
	);
	const plan = planFor(unit, account, nodeArguments);
	const text = unitText(plan);

	checkSystemd();
	if (!isRoot && isEnabled(system)) {
		const command = ['sudo', plan.node, plan.script, 'install-service'].map(quoteWord).join(' ');
		throw new Error(`your service is the system unit ${system.name}. To install that again: ${command}`);
	}

	if (!isRoot) await linger(unit, account);

	const isSameText = fs.existsSync(unit.file) && fs.readFileSync(unit.file, 'utf8') === text;
	install(unit, text);
	// Two units would fight over one service.
	if (isRoot && isEnabled(user)) {
		for (const file of [user.link, user.file]) fs.rmSync(file, {force: true});
		print(`removed the user unit ${user.file}`);
	}

	print(`installed ${unit.file}`, `  it runs: ${[plan.node, plan.script, ...plan.words].map(quoteWord).join(' ')}`);
	if (running && !isRecorded)
		printError('warning: the running service is an older vconsole, whose flags are not known and so not kept');
	const isCurrent =
		isSameText &&
		directory === earlierDirectory &&
		running?.software === `vconsole ${version}` &&
		propertyOf(unit, 'MainPID') === String(record?.pid);
	const socket = isCurrent ? undefined : await connectToService();
	if (socket) await shutDown(socket);
	const {name, port} = isCurrent ? running : await startUnit(unit);
	print(
		`${name} is running on port ${port}, and starts at boot. Its log: ${logCommand(unit)}`,
		...(socket && directory === earlierDirectory ? ['it has taken over the routes of the earlier service'] : []),
		...(isCurrent ? ['it was left running. `vconsole restart` makes it read its config again.'] : []),
	);
	return 0;
}

/** The earlier service's flags, but for those that are given anew. Its routes may depend on its port and its name. */
function merge(earlier: NodeArguments | undefined, given: NodeArguments): NodeArguments {
	const nameOf = (flag: string): string => flag.split('=')[0]!;
	const kept = earlier?.flags.filter(flag => !given.flags.map(nameOf).includes(nameOf(flag))) ?? [];
	// The order is fixed, so that the same settings give the same unit.
	const flags = [...kept, ...given.flags].sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
	return {configFile: given.configFile ?? earlier?.configFile, flags};
}

/** A failure may come from a flag that the user has not typed today. */
function tellOfKept(merged: NodeArguments, given: NodeArguments): void {
	const kept = serviceWords(merged).filter(word => !serviceWords(given).includes(word));
	if (kept.length > 0)
		printError(`note: kept from the earlier service, unless --reset is given: ${kept.map(quoteWord).join(' ')}`);
}

/** Under sudo, Node or vconsole may be in root's home. */
function checkRunnable({name}: Account): void {
	if (process.geteuid!() === process.getuid!()) return;
	if (spawnSync(process.execPath, [cliScript(), '--version']).status === 0) return;
	throw new UsageError(
		`${name} cannot run ${process.execPath} ${cliScript()}. Install Node and vconsole where ${name} can read them.`,
	);
}

function planFor(unit: Unit, {name, home}: Account, nodeArguments: NodeArguments): UnitPlan {
	const node = process.execPath;
	const passed = passedVariables.flatMap(each => (process.env[each] ? [[each, process.env[each]] as const] : []));
	// Hooks and sources may be Node scripts too.
	const searched = new Set([...systemPath, path.dirname(node)]);
	const hasVideoGroup = spawnSync('getent', ['group', 'video']).status === 0;
	return {
		...{unit, user: name, node, script: cliScript(), words: serviceWords(nodeArguments)},
		groups: hasVideoGroup ? ['video'] : [],
		environment: {HOME: home, PATH: [...searched].join(':'), ...Object.fromEntries(passed)},
	};
}

function install(unit: Unit, text: string): void {
	asRoot(() => {
		fs.mkdirSync(path.dirname(unit.file), {recursive: true});
		fs.writeFileSync(`${unit.file}.new`, text, {flush: true});
		fs.chmodSync(`${unit.file}.new`, 0o644);
		fs.renameSync(`${unit.file}.new`, unit.file);
	});
	// Unlike `enable`, this also moves a link that points to the packaged template.
	systemctl(unit, 'reenable', unit.name);
}
