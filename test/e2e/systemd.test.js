// The units, under real systemd in a container.
import {bootBox, nvmDirectory} from '../rig/systemd-box.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';

const test = rootTestWith('systemd', 'dbus', 'dbus-daemon', 'dbus-system-bus-common', 'libpam-systemd', 'iproute2');

const record = `printf 'start-ingest 1 test:bars @local mjpeg 64 64 5\\nstart-record 1\\n%s\\n'`;
const setConfig = text => `mkdir -p .config/vconsole; printf '${text}\\n' >.config/vconsole/node.cfg`;

/** Waits until a line prints something that matches. */
async function prints(run, line, pattern) {
	let last;
	await until(
		() => `${pattern} from ${line}, which gave ${JSON.stringify(last)}`,
		async () => pattern.test((last = await run(line)).stdout),
	);
}

async function records(box) {
	await prints(box.pi, 'test -S .local/state/vconsole/run/node.sock && echo streams | vconsole', /record .* live/);
}

async function systemUnit(t) {
	const box = await bootBox(t);
	const show = async name => (await box.root(`systemctl show --value -p ${name} vconsole@pi`)).stdout.trim();

	await box.pi(setConfig('[http]\\nlisten = 0.0.0.0:8080'));
	const refused = await box.sudo('vconsole install-service');
	t.like(refused, {status: 2, stdout: ''});
	t.regex(refused.stderr, /Set http.password/);
	t.is(await show('LoadState'), 'not-found');

	await box.pi(setConfig(''));
	const media = '/home/pi/100% "my" $HOME';
	const detached = await box.pi(`${record} detach | vconsole --name shed:0 --media-dir '${media}'`);
	t.is(detached.status, 0);
	t.regex(detached.stderr, /^line \d: note: (recording|will record) to .+\.mkv\n$/);
	// A recording gets its file with the first frame, some time after it has started.
	const countFiles = `ls '${media}' | grep -c 'mkv$'`;
	await prints(box.pi, countFiles, /^1\n/);
	const installed = await box.sudo('vconsole install-service --port 8000');
	t.like(installed, {status: 0, stderr: ''});
	t.regex(installed.stdout, /shed:0 is running on port 8000.*\n.*taken over/);
	t.true((await show('ExecStart')).includes(`path=${nvmDirectory}/bin/node `));
	await records(box);
	await prints(box.pi, countFiles, /^2\n/);
	t.is((await box.root('find /home/pi -xdev ! -user pi ! -name node ! -name node_modules')).stdout, '');

	const pid = await show('MainPID');
	t.regex((await box.root(`ps -o user=,supgrp= ${pid}`)).stdout, /^pi .*video/);
	t.regex((await box.sudo('vconsole install-service')).stdout, /left running/);
	t.regex((await box.pi('vconsole install-service')).stderr, /system unit vconsole@pi.service.*sudo /);
	t.like(await box.pi('vconsole restart'), {status: 0, stderr: ''});
	t.like(await box.sudo('vconsole restart'), {status: 0});
	t.regex((await box.sudo('vconsole key')).stderr, /\/root\S+ is root's key.*`vconsole key` without sudo/);
	t.regex((await box.sudo('vconsole install-service --state-dir /var/lib/vc')).stderr, /vc: permission denied/);
	t.regex((await box.sudo('vconsole install-service --state-dir /home/pi/new')).stderr, /2 saved routes.*left behind/);
	t.deepEqual([await show('MainPID'), await show('NRestarts')], [pid, '0']);

	await box.boot();
	await prints(box.root, 'journalctl --unit vconsole@pi', /listening on port 8000/);
	await records(box);

	// An address that is not there yet is tried until it is.
	await box.pi(setConfig('[http]\\nlisten = 10.77.0.1:8080\\npassword = secret'));
	const waiting = await box.sudo('vconsole install-service --port 8001');
	t.is(waiting.status, 1);
	t.regex(waiting.stderr, /has not come up: cannot listen on port 8080: address not available/);
	await box.root('ip address add 10.77.0.1/32 dev lo');
	await records(box);

	await box.pi(setConfig('[http]\\nlisten = 0.0.0.0:8080'));
	await box.root('systemctl restart vconsole@pi');
	await prints(box.root, 'systemctl is-active vconsole@pi', /failed/);
	t.deepEqual([await show('ExecMainStatus'), await show('NRestarts')], ['2', '0']);
	await prints(box.root, 'journalctl --unit vconsole@pi', /Set http.password/);

	// As after `nvm uninstall`.
	await box.root(`mv ${nvmDirectory} /home/pi/gone`);
	t.regex((await box.root('systemctl start vconsole@pi')).stderr, /Assertion failed/);
}

async function userUnit(t) {
	const box = await bootBox(t);
	// The box has no polkit, so only root may turn lingering on.
	const refused = await box.pi('vconsole install-service');
	t.is(refused.status, 1);
	t.regex(refused.stderr, /sudo loginctl enable-linger pi/);
	await box.root('loginctl enable-linger pi');
	// The flags of a service that has ended are kept too.
	await box.pi('echo detach | vconsole --name hut:0');
	t.like(await box.sudo('vconsole stop'), {status: 0});
	const installed = await box.pi('vconsole install-service');
	t.like(installed, {status: 0, stderr: ''});
	t.regex(installed.stdout, /systemd\/user\/vconsole.service\n[^]*hut:0 is running/);
	t.like(await box.pi(`${record} | vconsole`), {status: 0});

	await box.boot();
	await records(box);
	await box.pi('vconsole stop');
	t.regex((await box.pi('echo status | vconsole')).stderr, /2 saved routes.*systemctl --user start vconsole.service/);
	t.like(await box.pi('vconsole restart'), {status: 0, stderr: ''});

	// The packaged template needs both programs on the system's PATH.
	await box.pi('vconsole stop');
	await box.root(`cp ${nvmDirectory}/lib/node_modules/vconsole/packaging/vconsole@.service /etc/systemd/system
		ln -s ${nvmDirectory}/bin/vconsole /usr/local/bin; systemctl enable --now vconsole@pi`);
	await prints(box.root, 'systemctl show -p ActiveState,ExecMainStatus vconsole@pi', /=127\nActiveState=failed/);
	await box.root(`ln -s ${nvmDirectory}/bin/node /usr/local/bin; systemctl start vconsole@pi`);
	await records(box);

	t.regex((await box.sudo('vconsole install-service')).stdout, /removed the user unit[^]*taken over/);
	t.regex((await box.root('systemctl show -p FragmentPath vconsole@pi')).stdout, /vconsole@pi.service/);
	await records(box);
}

test('install-service makes a system unit and a user unit that run, or stop once with the cause', async t => {
	// A box must not be torn down while the other's steps still run.
	const outcomes = await Promise.allSettled([systemUnit(t), userUnit(t)]);
	t.deepEqual(
		outcomes.map(({reason}) => reason?.stack),
		[undefined, undefined],
	);
});
