import koffi from 'koffi';

/** A loaded shared library. */
export type Library = ReturnType<typeof koffi.load>;

/** Loads the first of these sonames that is installed, or throws an error that names the Debian package. */
export function loadOptionalLibrary(sonames: string[], debianPackage: string): Library {
	let cause: unknown;
	for (const soname of sonames) {
		try {
			return koffi.load(soname);
		} catch (error) {
			cause ??= error;
		}
	}

	throw new Error(`${sonames[0]} could not be loaded. Install it with: sudo apt install ${debianPackage}`, {cause});
}

/** A C function of a library. `async` runs it on the thread pool. */
export type Call<Result = number> = ((...parameters: unknown[]) => Result) & {
	async: (...parameters: unknown[]) => void;
};

/** Like `loadOptionalLibrary`, and gives the function that binds a C prototype. */
export function binderOf(soname: string, debianPackage: string): <Result = number>(prototype: string) => Call<Result> {
	const library = loadOptionalLibrary([soname], debianPackage);
	return <Result>(prototype: string): Call<Result> => library.func(prototype) as Call<Result>;
}
