/** The first ids of the User and Camera classes, which hold the controls of USB cameras. */
export const standardBases = {user: 0x98_0900, camera: 0x9a_0900} as const;

const {user, camera} = standardBases;

const controlNames: Record<number, string> = {
	[user]: 'Brightness',
	[user + 1]: 'Contrast',
	[user + 2]: 'Saturation',
	[user + 3]: 'Hue',
	[user + 12]: 'White Balance, Automatic',
	[user + 14]: 'Red Balance',
	[user + 15]: 'Blue Balance',
	[user + 16]: 'Gamma',
	[user + 19]: 'Gain',
	[user + 24]: 'Power Line Frequency',
	[user + 25]: 'Hue, Automatic',
	[user + 26]: 'White Balance Temperature',
	[user + 27]: 'Sharpness',
	[user + 28]: 'Backlight Compensation',
	[camera + 1]: 'Auto Exposure',
	[camera + 2]: 'Exposure Time, Absolute',
	[camera + 3]: 'Exposure, Dynamic Framerate',
	[camera + 8]: 'Pan, Absolute',
	[camera + 9]: 'Tilt, Absolute',
	[camera + 10]: 'Focus, Absolute',
	[camera + 12]: 'Focus, Automatic Continuous',
	[camera + 13]: 'Zoom, Absolute',
	[camera + 15]: 'Zoom, Continuous',
	[camera + 16]: 'Privacy',
	[camera + 17]: 'Iris, Absolute',
};

const classNames: Record<number, string> = {0x98: 'User', 0x99: 'Codec', 0x9a: 'Camera'};

/** The class that a control's id lies in. */
export const classOf = (id: number): number => id >>> 16;

/** A name for a control that fails to give its own. */
export const standardName = (id: number): string => controlNames[id] ?? `Control 0x${id.toString(16).padStart(8, '0')}`;

/** A name for a class that the driver does not name, as uvcvideo did not before Linux 5.14. */
export const standardGroup = (id: number): string => classNames[classOf(id)] ?? 'Other';
