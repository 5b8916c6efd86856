let kernel: typeof import('../native/sockets.js') | undefined;
let loading: Promise<unknown> | undefined;

/** The kernel's view of TCP sockets. It loads on first use, and is missing until then and where koffi cannot run. */
export function kernelTcp(): typeof kernel {
	loading ??= import('../native/sockets.js').then(
		loaded => (kernel = loaded),
		() => undefined,
	);
	return kernel;
}
