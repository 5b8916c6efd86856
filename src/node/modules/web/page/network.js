const retryMs = 2000;

/** A route's URL. It keeps a proxy's prefix, and leaves out a password in the page's URL, which `fetch` refuses. */
export const urlOf = route => new URL(route, location.origin + location.pathname).href;

/** Runs a command on a node, and gives its result. Throws the reason if it fails. */
export async function run(node, ...words) {
	const response = await fetch(urlOf('api'), {
		method: 'POST',
		headers: {'Content-Type': 'application/json'},
		body: JSON.stringify({command: [`@${node}`, ...words.map(String)]}),
	});
	const outcome = await response.json().catch(() => ({error: `the server answered ${response.status}`}));
	if (!outcome.ok) throw new Error(outcome.error);
	return outcome.result;
}

/** What the server has pushed. It emits `change`, and `controls` with a node and a device's id as the detail. */
export class Network extends EventTarget {
	isReadOnly = false;
	/** Why the page is not current. */
	problem = '';
	#nodes = [];
	#devices = new Map();
	#streams = new Map();
	#source;
	#retry;
	#isChanging = false;

	/** Each node whose devices are known, with them and its streams. */
	get nodes() {
		return this.#nodes
			.filter(({node}) => this.#devices.has(node))
			.map(each => ({streams: [], ...each, ...this.#devices.get(each.node), ...this.#streams.get(each.node)}));
	}

	connect() {
		this.disconnect();
		this.#source = new EventSource(urlOf('api/events'));
		this.#on('nodes', ({nodes, isReadOnly}) => {
			this.#nodes = nodes;
			this.isReadOnly = isReadOnly;
			this.problem = '';
			for (const known of [this.#devices, this.#streams]) {
				for (const word of known.keys()) if (!nodes.some(({node}) => node === word)) known.delete(word);
			}
		});
		this.#on('devices', tree => this.#devices.set(tree.node, tree));
		this.#on('streams', state => this.#streams.set(state.node, state));
		this.#on('controls', detail => this.dispatchEvent(new CustomEvent('controls', {detail})));
		this.#source.onerror = () => {
			const wasRefused = this.#source.readyState === EventSource.CLOSED;
			this.problem = wasRefused
				? 'The node refuses this page. It may have too many clients, or a new password. Trying again…'
				: 'The node does not answer. Trying again…';
			// EventSource gives up for good after a refusal.
			this.disconnect();
			this.#retry = setTimeout(() => this.connect(), retryMs);
			this.#changed();
		};
	}

	disconnect() {
		clearTimeout(this.#retry);
		this.#source?.close();
	}

	#on(name, take) {
		this.#source.addEventListener(name, ({data}) => {
			take(JSON.parse(data));
			this.#changed();
		});
	}

	#changed() {
		if (this.#isChanging) return;
		this.#isChanging = true;
		setTimeout(() => {
			this.#isChanging = false;
			this.dispatchEvent(new Event('change'));
		}, 30);
	}
}
