/** The Media Controller's constants, named as in the kernel after `MEDIA_`. */
export const MEDIA = {
	PAD_FL_SOURCE: 0x2,
	LNK_FL_ENABLED: 0x1,
	LNK_FL_IMMUTABLE: 0x2,
	ENT_F_IO_V4L: 0x1_0001,
} as const;

/** The functions of entities, in words. */
export const entityRoles: Record<number, string> = {
	0x1002: 'VBI node',
	0x1003: 'radio node',
	0x3001: 'audio capture',
	0x4001: 'composer',
	0x4002: 'pixel formatter',
	0x4003: 'pixel converter',
	0x4004: 'look-up table',
	0x4005: 'scaler',
	0x4006: 'statistics',
	0x4007: 'encoder',
	0x4008: 'decoder',
	0x4009: 'image processor',
	0x5001: 'multiplexer',
	0x5002: 'bridge',
	0x6001: 'digital video decoder',
	0x6002: 'digital video encoder',
	0x1_0001: 'video node',
	0x2_0000: 'sub-device',
	0x2_0001: 'sensor',
	0x2_0002: 'flash',
	0x2_0003: 'lens',
	0x2_0004: 'analogue video decoder',
	0x2_0005: 'tuner',
	0x3_0001: 'RF connector',
	0x3_0002: 'S-Video connector',
	0x3_0003: 'composite connector',
};
