/** The scripts that run on a console's node, and the tasks that end with each. A task goes by its key. */
export class ScriptTasks<Script> {
	readonly #owners = new Map<string, Script>();
	/** Each running script, with the tasks that it asked for and found running. */
	readonly #borrowed = new Map<Script, Set<string>>();

	isRunning(script: Script): boolean {
		return this.#borrowed.has(script);
	}

	begin(script: Script): void {
		this.#borrowed.set(script, new Set());
	}

	/** Gives the tasks that the script owns. They stay its own until they are assigned anew. */
	end(script: Script): string[] {
		this.#borrowed.delete(script);
		return [...this.#owners].flatMap(([key, owner]) => (owner === script ? key : []));
	}

	ownerOf(key: string): Script | undefined {
		return this.#owners.get(key);
	}

	assign(key: string, script: Script | undefined): void {
		if (script) this.#owners.set(key, script);
		else this.#owners.delete(key);
	}

	borrow(key: string, script: Script): void {
		this.#borrowed.get(script)?.add(key);
	}

	/** Gives whether the script had only borrowed the task. */
	giveBack(key: string, script: Script): boolean {
		return this.#borrowed.get(script)?.delete(key) ?? false;
	}
}
