import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {consoleCommand, keys, TestTerminal} from '../rig/terminal.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {describeGauge} from '#dist/cli/progress-line.js';

test.serial('a wait shows its progress on a terminal, keeps it out of stdout, and leaves no trace', async t => {
	const node = await startNode(t);
	const command = consoleCommand([`@${node.address}`, 'wait-frames', '1', '5', '60']);
	const terminal = new TestTerminal(t, ['sh', '-c', '"$@" >out', 'sh', ...command]);
	await terminal.sees('wait-frames [--------------------] 0/5 frames');
	await startShell(t, ['--host', node.address]).run('start-ingest 1 test:bars @local mjpeg 64 48 4 1');
	t.is(await terminal.ended, 0);
	t.deepEqual([terminal.text.trim(), fs.readFileSync(path.join(terminal.home, 'out'), 'utf8')], ['', '  ok\n']);
});

test.serial('the line fits a narrow terminal, and goes at Ctrl-C', async t => {
	const terminal = new TestTerminal(t, consoleCommand(['sleep', '600']), {columns: 34});
	await terminal.sees(/^sleep \[-{20}] [1-9]/);
	terminal.type(keys.control('c'));
	t.is(await terminal.ended, 130);
	t.notRegex(terminal.text, /sleep/);
});

test.serial('a pipe and a background job get no progress', async t => {
	const job = new TestTerminal(t, ['bash', '-mc', '"$@" & wait', 'bash', ...consoleCommand(['sleep', '1'])]);
	t.like(await runVconsole(t, ['sleep', '1']), {status: 0, stdout: '', stderr: ''});
	t.is(await job.ended, 0);
	t.notRegex(job.output, /sleep \[/);
});

test('a gauge reads well in each unit, with a total or without', t => {
	t.is(describeGauge({done: 2.5e6, total: 1e7, unit: 'bytes'}), '[#####---------------] 2.5/10.0 MB');
	t.is(describeGauge({done: 7, total: 5, unit: 'frames'}), '[####################] 5/5 frames');
	t.is(describeGauge({done: 1.26, unit: 'seconds'}), '1.3 s');
});
