// RTP's packets, byte by byte. test/node/rtsp has real players.
import test from 'ava';
import {annexB} from '#dist/media/codecs/nal.js';
import {RtpSender} from '#dist/media/containers/rtp.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {Codec, unannouncedFormat} from '#dist/protocol/formats.js';

/** Each codec's header of a slice, and how RFC 6184 and RFC 7798 put a fragment's header back together. */
const codecs = {
	h264: {header: [0x41], isFragment: ([first]) => (first & 31) === 28, whole: ([a, b]) => [(a & 0xe0) | (b & 31)]},
	h265: {
		header: [0x02, 0x01],
		isFragment: ([first]) => first >> 1 === 49,
		whole: ([a, b, c]) => [(a & 0x81) | ((c & 63) << 1), b],
	},
};

function unitsIn(payloads, {header, isFragment, whole}) {
	const units = [];
	let pieces;
	for (const payload of payloads) {
		const flags = isFragment(payload) ? payload[header.length] : undefined;
		if (flags === undefined) units.push(payload);
		if (flags & 0x80) pieces = [Buffer.from(whole(payload))];
		if (flags !== undefined) pieces.push(payload.subarray(header.length + 1));
		if (flags & 0x40) units.push(Buffer.concat(pieces.splice(0)));
	}

	return units;
}

for (const [name, codec] of Object.entries(codecs)) {
	test(`${name} units of any length come whole out of packets that fit the MTU, numbered for each viewer`, t => {
		const track = videoTrack({...unannouncedFormat, codec: Codec[name]});
		const unitOf = length =>
			Buffer.from(Array.from({length}, (_, at) => codec.header[at] ?? 1 + ((at * length) % 251)));
		const nearEdges = [1, 2, 3].flatMap(count => Array.from({length: 16}, (_, step) => count * 1360 - 10 + step));
		const senders = [new RtpSender('a'), Object.assign(new RtpSender('b'), {sequence: 0xfff0})];
		for (const lengths of [...nearEdges.map(each => [each]), nearEdges, Array(3000).fill(3), [3, 200_000, 3], [9]]) {
			const units = lengths.map(unitOf);
			const frame = new Frame(annexB(units), track);
			for (const [channel, sender] of senders.entries()) {
				const {sequence} = sender;
				const {data, starts} = sender.packetsOf(frame, channel);
				const packets = starts.slice(1).map((end, place) => data.subarray(starts[place], end));
				t.true(packets.every(({length}) => length <= 4 + 1372));
				const heads = packets.map(each => [each[0], each[1], ...[2, 4, 6].map(at => each.readUInt16BE(at))].join());
				const expectedHeads = packets.map(({length}, place) =>
					[
						0x24,
						channel,
						length - 4,
						place === packets.length - 1 ? 0x80e0 : 0x8060,
						(sequence + place) % 65_536,
					].join(),
				);
				t.is(heads.join(' '), expectedHeads.join(' '));
				const payloads = packets.map(each => each.subarray(16));
				t.true(annexB(unitsIn(payloads, codec)).equals(frame.data), `units of ${lengths.slice(0, 3)} bytes`);
			}
		}
	});
}
