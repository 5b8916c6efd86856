/** Where a capture delivers. The planes are valid only until `filled` returns. */
export type BufferListener = {
	filled: (planes: Buffer[], time: number) => void;
	/** The driver knows that this frame is bad. */
	damaged: () => void;
	/** No more frames will come. The capture must still be stopped. */
	failed: (error: unknown) => void;
};

/** One way to get frames out of a driver. It is started once. */
export type IoMethod = {
	start(): Promise<void>;
	/** Frees what `start` took, also after it failed. Nothing is delivered once this has been called. */
	stop(): Promise<void>;
};
