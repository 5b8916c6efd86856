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
