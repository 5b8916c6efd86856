/** How long to wait for a named node to be heard. */
export const discoveryWaitMs = 3000;
/** Peers answer a new node at once, so by this time after its start those that are there have been heard. */
export const firstAnswersMs = 300;
/** How long to wait for the first try of a link to another site. ssh and a node there may both have to start. */
export const firstLinkMs = 60_000;
