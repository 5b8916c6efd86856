// Names come from peers and devices, so nothing on this page is ever parsed as HTML.

/** Text with its control characters, and the marks that reorder a line, spelled out. */
export const printable = text =>
	String(text).replaceAll(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, character => {
		const code = character.codePointAt(0);
		return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
	});

export const byId = id => document.getElementById(id);

/** Makes an element from `tag.class.class`, its properties and its children. */
export function element(selector, properties = {}, ...children) {
	const [tag, ...classes] = selector.split('.');
	const made = Object.assign(document.createElement(tag), properties);
	made.classList.add(...classes);
	made.append(...children.map(child => (typeof child === 'string' ? printable(child) : child)));
	return made;
}

/** Leaves text alone that is right already, so that a selection in it survives. */
export function setText(target, text) {
	if (target.textContent !== printable(text)) target.textContent = printable(text);
}

/**
 * Gives the function that shows a list of items in `parent`. A row is `{root, update(item)}`, and is kept for as long
 * as its key is listed, so that an update never takes away focus, a drag or a click.
 */
export function keyedList(parent, keyOf, createRow) {
	let rows = new Map();
	return items => {
		const before = rows;
		rows = new Map();
		for (const item of items) {
			let key = keyOf(item);
			while (rows.has(key)) key += '+';
			const row = before.get(key) ?? createRow(item);
			row.update(item);
			rows.set(key, row);
		}

		for (const [key, {root}] of before) if (!rows.has(key)) root.remove();
		for (const [place, {root}] of [...rows.values()].entries()) {
			if (parent.children[place] !== root) parent.insertBefore(root, parent.children[place] ?? null);
		}

		return [...rows.values()];
	};
}
