/** Reads a multipart body whose parts all have a Content-Length, and yields each as `{headers, body}`. */
export async function* readParts(stream) {
	const reader = stream.getReader();
	let chunk = new Uint8Array();
	const refill = async () => {
		if (chunk.length > 0) return;
		const {done, value} = await reader.read();
		if (done) throw new Error('the node closed the connection');
		chunk = value;
	};

	const take = count => {
		const taken = chunk.subarray(0, count);
		chunk = chunk.subarray(count);
		return taken;
	};

	for (;;) {
		let head = '';
		while (!head.endsWith('\r\n\r\n')) {
			await refill();
			head += new TextDecoder().decode(take(chunk.indexOf(0x0a) + 1 || chunk.length));
		}

		const headers = new Map([...head.matchAll(/^([\w-]+): (.*)$/gm)].map(([, name, value]) => [name, value]));
		const pieces = [];
		for (let left = Number(headers.get('Content-Length')); left > 0; left -= pieces.at(-1).length) {
			await refill();
			pieces.push(take(left));
		}

		yield {headers, body: new Blob(pieces, {type: headers.get('Content-Type')})};
	}
}
