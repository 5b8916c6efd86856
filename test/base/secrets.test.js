import test from 'ava';
import {withoutSecrets} from '#dist/base/text/sanitize.js';
import {defaultConfig} from '#dist/config/config.js';
import {printConfig} from '#dist/config/print.js';
import {rememberConfigSecrets} from '#dist/config/secrets.js';

test('a secret is hidden wherever it stands in a URL, and hiding twice changes nothing', t => {
	for (const [text, shown] of Object.entries({
		'rtmp://me:pw@host/live/KEY failed': 'rtmp://me:***@host/live/*** failed',
		'cannot reach rtmps://host/app/abcd-efgh.': 'cannot reach rtmps://host/app/***.',
		'rtsp://host/live/mandarine': 'rtsp://host/live/***',
		'http://h/v.cgi?u=viewer&p=12&channel=1': 'http://h/v.cgi?u=***&p=***&channel=1',
		'http://h:80/v?u=a@b.org&code=quince': 'http://h:***&code=***',
		'srt://h:9?streamid=#!::r=a,s=b&latency=2000': 'srt://h:9?streamid=***&latency=2000',
		'rtsps://nvr:7441/aB3dE5fG7hJ9kL1m?enableSrtp': 'rtsps://nvr:7441/***?enableSrtp',
		'rtsp://h/user=admin&password=x&channel=1': 'rtsp://h/***',
		'https://0123abcd4567@host/': 'https://***@host/',
		'rtsp://me:a/b?c#d@cam/x': 'rtsp://me:***@cam/x',
		'start-output 1 "rtsp://me:two words@cam/x" codec=h264': 'start-output 1 "rtsp://me:***@cam/x" codec=h264',
		"sh -c 'curl http://h/?t=quince'": "sh -c 'curl http://h/?t=***'",
		'http://h/v.cgi?loginpas=abc': 'http://h/v.cgi?loginpas=***',
		'rtmp://host/live/***#2': 'rtmp://host/live/***#2',
	})) {
		t.is(withoutSecrets(text), shown);
		t.is(withoutSecrets(shown), shown);
	}
});

test('a URL with no secret is shown whole', t => {
	for (const url of [
		'rtsp://cam/Streaming/Channels/101',
		'rtsp://cam/cam/realmonitor?channel=1&subtype=0',
		'rtsp://cam/live/ch0',
		'http://pi:8080/?action=stream',
		'http://pi:8080/stream?source=test:bars&width=1280',
		'rtp://239.1.2.3:5004?ttl=4&pkt_size=1200',
	]) {
		t.is(withoutSecrets(url), url);
	}
});

test("a config's secrets are hidden in any text, and its short or common values are left alone", t => {
	rememberConfigSecrets({
		...defaultConfig(),
		'http.password': 'open sesame',
		'hooks.camera_on': [
			`sh -c 'curl https://lamp/on?token=lamp-t0ken'`,
			'curl -u me:clementine http://lamp/',
			'sh -c "curl -ume:satsuma7; true"',
		],
		'startup.command': ['start-output 1 srt://h:9?passphrase=long%20phrase%21&streamid=publish:cam7'],
		sources: {
			frontdoor: {url: 'rtsp://admin:p%40ss%2Fword@cam/live?channel=1'},
			piped: {command: 'ffmpeg -i "http://cam/v?u=admin&p=tangerine" -f mjpeg -'},
			weak: {url: 'rtsp://admin:admin@cam/?key=1&token=live&pass=stream&pwd=pw12'},
		},
		outputs: {a: {target: 'rtmp://host/live/abcd-1234'}, b: {target: 'rtmp://host/live/frontdoor'}},
	});
	const secrets = [
		'open sesame',
		'open%20sesame',
		'lamp-t0ken',
		'clementine',
		'satsuma7',
		'long phrase!',
		'publish:cam7',
	];
	for (const secret of [...secrets, 'p%40ss%2Fword', 'p@ss/word', 'tangerine', 'abcd-1234', 'pw12']) {
		t.is(withoutSecrets(`refused '${secret}' twice`), "refused '***' twice");
	}

	const innocent = 'stream 1 from frontdoor is live for admin on pw123';
	t.is(withoutSecrets(innocent), innocent);
});

test('a printed config hides the secret arguments of a command, however short', t => {
	const printed = command => printConfig({...defaultConfig(), sources: {a: {command}}}, false).at(-1);
	for (const command of [
		'sh -c "curl -u admin:PW http://cam/ | cat"',
		'curl --user=admin:PW',
		'curl -uadmin:PW',
		'curl -sSu admin:PW',
		'curl -H "X-Api-Key: PW" -H "Authorization: Bearer PW"',
		'curl -d loginuse=admin&loginpas=PW',
		'wget --http-password PW',
		'gst-launch-1.0 rtspsrc user-id=admin user-pw=PW',
		'sshpass -p PW ssh cam "grab --token=PW"',
	]) {
		t.is(printed(command.replaceAll('PW', '12')), `command = ${command.replaceAll('PW', '***')}`);
	}

	t.notRegex(printed(`bash -ec "curl -H 'X-Api-Key: 12' -u 'me:3 4'"`), /\d/);
	for (const command of ["sh -c 'ffmpeg -bufsize:v 1M -i a  -f mjpeg -'", 'python3 -u grab.py bypass=1'])
		t.is(printed(command), `command = ${command}`);
});
